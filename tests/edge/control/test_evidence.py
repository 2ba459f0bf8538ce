"""The rule that adds up evidence, and the refusal to arm on a model at chance level."""

import math

import pytest

from tests.edge.control.rig import Rig
from volistep_edge._control.pacer import Pacing
from volistep_edge._control.supervisor import RunSettings, Supervisor
from volistep_edge._decoding.decision import Decision
from volistep_edge._offline import pace
from volistep_models._spec import DecisionRule

RULE = DecisionRule(0.5, 0.5, start_count=1, start_evidence=2.9)


def states(script):
    """A digit is that much in log-odds above the threshold, `-` is 1 below, and `?` a doubtful 9."""
    decisions = []
    for index, letter in enumerate(script):
        walk = 1 / (1 + math.exp(-{"-": -1, "?": 9}.get(letter, 0) - int(letter if letter.isdigit() else 0)))
        decisions.append(Decision(index / 5, [1 - walk, walk], "unfamiliar" * (letter == "?")))
    return "".join(
        row.state[0].upper().replace("S", ".") for row in pace(decisions, ("idle", "walk"), RULE, Pacing())
    )


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        pytest.param("-1111-", "...WW.", id="weak evidence takes longer"),
        pytest.param("-3-", ".W.", id="strong evidence starts at once"),
        pytest.param("-11-11", ".....W", id="a dip takes away only its own size"),
        pytest.param("-----3", ".....W", id="long rest builds up no debt"),
        pytest.param("-11?11", "......", id="11: doubt wipes it"),
        pytest.param("999-11", "......", id="7: nothing from before the rest counts"),
        pytest.param("-99-11111", ".WW.....W", id="a walk spends it"),
    ],
)
def test_evidence_adds_up(script, expected):
    assert states(script) == expected


def test_evidence_for_one_leg_does_not_move_the_other():
    script = [[1, 0, 0], *[[0, 0.85, 0.15], [0, 0.15, 0.85]] * 5, [0, 0.15, 0.85]]
    decisions = [Decision(index / 5, probabilities) for index, probabilities in enumerate(script)]
    rows = pace(decisions, ("idle", "left", "right"), RULE, Pacing(mode="switch"))
    assert [row.state for row in rows] == ["stand"] * 11 + ["right"]


@pytest.mark.parametrize(("mode", "state"), [("continuous", "stand"), ("switch", "left")])
def test_a_step_may_have_a_threshold_of_its_own(mode, state):
    rule = DecisionRule(0.9, 0.9, start_count=1, step_above=0.6)
    decisions = [Decision(0.2, [1, 0, 0]), Decision(0.4, [0.2, 0.7, 0.1])]
    assert list(pace(decisions, ("idle", "left", "right"), rule, Pacing(mode=mode)))[-1].state == state


@pytest.mark.parametrize("by_operator", [False, True])
@pytest.mark.parametrize("allowed", [False, True])
def test_a_chance_level_model_arms_only_where_that_is_allowed(by_operator, allowed):
    rig = Rig()
    settings = RunSettings(arm=not by_operator, allow_chance=allowed)
    rig.supervisor = Supervisor(("idle", "walk"), DecisionRule(), settings, rig._send, chance_level=True)
    rig.supervisor.on_link(0.0, up=True)
    rig.run(1.4)
    if by_operator:
        rig.arm()
    rig.run(1.4).run(1, imagining=True)
    assert (rig.status["state"], bool(rig.commands())) == (
        ("armed", True) if allowed else ("disarmed", False)
    )
    assert ("no better than chance" in rig.status["reason"]) != allowed
