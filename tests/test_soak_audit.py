"""The soak's audit explains a right run, and finds each kind of wrong command."""

import pytest

from benchmarks.soak.audit import Audit
from volistep_models._spec import DecisionRule

COMMANDS = {
    "start": {"cmd": "walk"},
    "renew": {"cmd": "walk", "renew": True},
    "step": {"cmd": "step", "side": "left"},
    "stop": {"cmd": "stop"},
    "halt": {"cmd": "halt", "reason": "why"},
}
DECISIONS = {"rest": (0.1, ""), "imagery": (0.9, ""), "doubt": (0.9, "artefact"), "blink": (0.1, "artefact")}
WALKING = "armed rest imagery imagery start imagery "


def audit(script):
    """Each word is a message, in the order of publishing. `lost` is a command that the audit never hears."""
    auditor, seq, time_s, state = Audit(DecisionRule(start_above=0.7)), 0, 0.0, "stand"
    for word in script.split():
        if word in COMMANDS:
            seq, state = seq + 1, "walk" if COMMANDS[word]["cmd"] == "walk" else "stand"
            auditor.hear("command", {"seq": seq, **COMMANDS[word]})
        elif word in DECISIONS:
            time_s, (p_walk, doubt) = time_s + 0.2, DECISIONS[word]
            auditor.hear("decision", {"time_s": time_s, "p_walk": p_walk, "doubt": doubt, "state": state})
        elif word == "lost":
            seq += 1
        else:
            auditor.hear("status", {"state": word, "reason": "why"})
    return auditor.finish()


def test_a_right_run_is_explained():
    assert audit(
        WALKING + "renew imagery armed renew doubt stop rest stop imagery imagery start imagery "
        "renew doubt stop doubt halt fault halt " + WALKING + "stop disarmed halt rest offline"
    ) == {
        "walk, fresh imagery": 3,
        "renewal, imagery went on": 3,
        "stop, imagery ended": 1,
        "stop, doubt": 1,
        "stop, disarmed: why": 1,
        "stop, repeated until it was acknowledged": 1,
        "halt, fault: why": 1,
        "halt, repeated until it was acknowledged": 1,
        "halt, offline: why": 1,
    }


WRONG = {
    "a start without imagery": "armed rest rest rest start rest",
    "a start too soon": "armed rest imagery start imagery",
    "a start in doubt": "armed rest imagery imagery start doubt",
    "a start just after doubt": "armed rest imagery doubt start imagery",
    "a start without rest": "armed imagery imagery start imagery",
    "a start after doubtful rest": "armed blink imagery imagery start imagery",
    "a start on rest from before arming": "rest armed imagery imagery start imagery",
    "a second start without rest": WALKING + "stop doubt imagery imagery start imagery",
    "a start while disarmed": "disarmed rest imagery imagery start imagery",
    "a start that no decision follows": "armed rest imagery imagery start",
    "a step": "armed rest imagery imagery step imagery",
    "a renewal after a stop": WALKING + "stop rest renew imagery",
    "a renewal after a fault": WALKING + "halt fault armed renew imagery",
    "a renewal at rest": WALKING + "renew rest",
    "a renewal in long doubt": WALKING + "doubt " * 5 + "renew doubt",
    "a renewal past the longest bout": WALKING + "imagery " * 150 + "renew imagery",
    "a stop without cause": WALKING + "stop imagery",
    "a stop long after the last": WALKING + "stop " + "rest " * 10 + "stop rest offline",
    "a halt that does not disarm": "armed rest halt rest armed offline",
    "a hole in seq": WALKING + "lost renew imagery",
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_command_is_found(name):
    assert audit(WRONG[name])["UNEXPLAINED"] == 1
