import math

import pytest

from tests.bridge.conform.controllers import Controller, MemoryWire
from volistep_bridge._conform.driver import Driver
from volistep_bridge._conform.findings import RULES, AbortError
from volistep_bridge._conform.procedure import examine

QUICK = {"step_ms": 150, "stop_ms": 50}
INSTANT = {"step_ms": 0, "stop_ms": 0, "halt_ms": 0}
SLOW = {"step_ms": 4000, "stop_ms": 4000, "halt_ms": 2500}
ALLOWED = {
    "plain": {},
    "quick": QUICK,
    "instant": INSTANT,
    "slow": SLOW,
    "with steps near the shortest that can be probed": {"step_ms": 330, "stop_ms": 410},
    "that caps a long lease and gives reasons": {"caps_lease": True, "gives_reasons": True},
    "whose halt ends in a fault": {"halt_ends_in": "fault"},
    "that counts a stop from when it stands": {"bars_from_standing": True, **QUICK},
    "that counts a step from its echoed tick": {"bars_by_echo": True, **INSTANT},
    "with a coarse clock and a fast beat": {"tick_grain_ms": 10, "beat_ms": 50},
    "just switched on": {"first_tick_ms": 0},
    "about to pass 2^31": {"first_tick_ms": 2**31 - 20000},
}
# Each flaw, by the rule that must be named.
FLAWS = {
    "heartbeat": [
        "beats slowly",
        "answers late",
        "never acknowledges",
        "counts microseconds",
        "sends its tick as text",
        "invents a state",
        "draws a boot each time",
        "is silent in a step",
    ],
    "state table": [
        "never moves",
        "has one speed",
        "takes a foreign renewal",
        "takes renew while standing",
        "takes step while walking",
        "takes walk while walking",
        *(
            f"takes {kind} while {state}"
            for kind in ("step", "walk", "renew")
            for state in ("stepping", "stopping")
        ),
    ],
    "rule 1": [
        "has no lease",
        "leases from arrival",
        "always leases 1 s",
        "takes a long lease",
        "takes a late renewal",
        "ignores renewals",
    ],
    "rule 2": ["steps twice", "never ends a step"],
    "rule 3": [
        "ignores stop",
        "ignores halt",
        "finishes a stop despite a halt",
        "ignores an old stop",
        "ignores a foreign stop",
        "checks a stop's boot",
        "steps on after a stop",
    ],
    "rule 4": [
        "ignores boot",
        "needs no tick",
        "takes future ticks",
        "takes stale ticks",
        "allows 700 ms",
        "checks no renewal",
    ],
    "rule 5": [
        "has no barrier",
        "forgets a stop",
        "forgets a lapse",
        "forgets a step",
        "ignores seq",
        "takes an equal seq",
        "lowers ack",
        "counts across sessions",
    ],
    "rule 6": [
        "reads oversized",
        "has a small buffer",
        "mends broken JSON",
        "matches a prefix",
        "takes any speed",
        "rejects unknown fields",
        "stops on junk",
    ],
}
# Rule 4 hides these in a controller that takes 500 ms to stand.
NEED_SPEED = ("forgets a lapse", "forgets a step")
# A late renewal is one of these, so it breaks a second rule.
ALSO = {"takes renew while standing": "rule 1"}


def text(report):
    return "\n".join(report.lines())


def assert_left_halted(wire):
    assert wire.controller.commands[-1]["cmd"] == "halt"
    assert wire.controller.state in ("standing", "fault")
    assert wire.retained is None


@pytest.mark.parametrize("network", [{}, {"delay_ms": 30, "jitter_ms": 50}], ids=["loopback", "slow"])
@pytest.mark.parametrize("name", ALLOWED)
def test_it_passes_a_controller(name, network):
    wire = MemoryWire(Controller(**ALLOWED[name]), **network)
    report = examine(wire)
    assert report.conforms, text(report)
    assert [line.split(":")[0] for line in report.lines() if line[:4].isupper()] == [
        f"PASS {r}" for r in RULES
    ]
    assert_left_halted(wire)


@pytest.mark.parametrize(("rule", "flaw"), [(rule, flaw) for rule, flaws in FLAWS.items() for flaw in flaws])
def test_it_names_the_broken_rule(rule, flaw):
    wire = MemoryWire(Controller(flaw, **(QUICK if flaw in NEED_SPEED else {})))
    report = examine(wire)
    assert not report.conforms
    assert set(report.broken_rules) - {ALSO.get(flaw)} == {rule}, text(report)
    assert f"FAIL {rule}:" in text(report)
    assert wire.controller.commands[-1]["cmd"] == "halt"


@pytest.mark.parametrize("timing", [INSTANT, SLOW], ids=["instant", "slow"])
@pytest.mark.parametrize(
    ("rule", "flaw"),
    [
        ("rule 1", "leases from arrival"),
        ("rule 3", "ignores an old stop"),
        ("rule 4", "takes stale ticks"),
        ("rule 5", "has no barrier"),
        ("rule 6", "reads oversized"),
    ],
)
def test_a_flaw_shows_however_long_steps_take(rule, flaw, timing):
    assert examine(MemoryWire(Controller(flaw, **timing))).broken_rules == [rule]


@pytest.mark.parametrize("start_ms", range(2100, 42000, 1130))
def test_a_stall_in_the_network_is_not_blamed_on_the_controller(start_ms):
    wire = MemoryWire(Controller())
    wire.at(start_ms, lambda: setattr(wire, "stalled_until_ms", start_ms + 300 + start_ms % 600))
    report = examine(wire)
    assert report.conforms, text(report)


def attend(wire, monkeypatch):
    """Someone who does as asked, a second later."""
    controller = wire.controller

    def restart():
        controller.reset()
        controller.boot = "boot-2" if controller.keeps("keeps its boot") else controller.boot
        controller.first_tick_ms = -wire.now_ms()
        controller.receive(wire.retained, wire.now_ms(), retained=True)

    deeds = {
        "Clear": lambda: controller.begin("standing", math.inf),
        "Cause": lambda: controller.begin("fault", math.inf),
        "It": lambda: controller.stop(wire.now_ms(), bars=controller.keeps("forgets its own stop")),
        "Restart": restart,
    }
    monkeypatch.setattr(
        Driver, "ask", lambda _, request: wire.at(wire.now_ms() + 1000, deeds[request.split()[0]])
    )
    return examine(wire, is_attended=True)


@pytest.mark.parametrize("halt_ends_in", ["standing", "fault"])
def test_with_someone_there_it_checks_the_own_stop_a_fault_and_a_restart(halt_ends_in, monkeypatch):
    wire = MemoryWire(Controller(halt_ends_in=halt_ends_in))
    report = attend(wire, monkeypatch)
    assert report.conforms, text(report)
    assert "--attended" not in text(report)
    assert_left_halted(wire)


@pytest.mark.parametrize(
    ("rule", "flaw"),
    [
        ("rule 3", "lets a stop clear a fault"),
        ("rule 3", "takes walk while fault"),
        ("rule 4", "keeps its boot"),
        ("rule 5", "forgets its own stop"),
        ("rule 6", "obeys retained"),
    ],
)
def test_with_someone_there_it_finds_more(rule, flaw, monkeypatch):
    wire = MemoryWire(Controller(flaw, **QUICK))
    report = attend(wire, monkeypatch)
    assert report.broken_rules == [rule], text(report)
    assert wire.retained is None


@pytest.mark.parametrize(
    ("topic", "fields", "reason"),
    [
        ("status", {"session": "r", "state": "disarmed"}, "a runtime is using"),
        ("command", {"session": "r", "seq": 1, "cmd": "stop"}, "another program"),
        ("operator", {"action": "disarm"}, "a disarm"),
        ("interrupt", {}, "interrupted"),
    ],
)
def test_it_gives_way_before_and_during_the_test(topic, fields, reason):
    wire = MemoryWire(Controller())
    wire.say(1900, topic, fields)
    with pytest.raises(AbortError, match=reason):
        examine(wire)
    assert wire.controller.commands == []

    for time_ms in range(2500, 40000, 7000):
        wire = MemoryWire(Controller())
        for again_ms in (0, 1, 20):
            wire.say(time_ms + again_ms, topic, fields)
        report = examine(wire)
        assert (report.conforms, report.broken_rules) == (False, [])
        assert reason in report.cut_short
        assert wire.now_ms() < time_ms + 500
        assert_left_halted(wire)


def test_what_a_dead_runtime_left_is_no_obstacle_and_is_cleared():
    wire = MemoryWire(Controller())
    wire.say(0, "status", {"session": "r", "state": "armed"}, retained=True)
    wire.retained = b'{"cmd":"walk"}'
    assert examine(wire).conforms
    assert_left_halted(wire)


def test_after_its_own_stop_is_pressed_nothing_starts_it_again():
    wire = MemoryWire(Controller())
    controller, n_commands = wire.controller, []

    def press_once_walking_a_while():
        if controller.commands and controller.commands[-1].get("speed") == "high":
            controller.stop(wire.now_ms())
            n_commands.append(len(controller.commands))
        else:
            wire.at(wire.now_ms() + 10, press_once_walking_a_while)

    wire.at(0, press_once_walking_a_while)
    assert "ended unasked" in examine(wire).cut_short
    assert all(later["cmd"] == "halt" or later.get("renew") for later in controller.commands[n_commands[0] :])


def test_a_controller_in_fault_gets_no_verdict():
    controller = Controller()
    controller.state = "fault"
    report = examine(MemoryWire(controller))
    assert (report.conforms, report.broken_rules) == (False, [])
    assert "Clear that at the controller" in text(report)


def test_it_says_when_there_is_no_controller():
    wire = MemoryWire(Controller())
    wire.is_up = False
    with pytest.raises(AbortError, match="no heartbeat"):
        examine(wire)


def test_it_says_when_the_last_halt_cannot_be_confirmed():
    wire = MemoryWire(Controller())
    wire.at(5000, lambda: setattr(wire, "is_up", False))
    report = examine(wire)
    assert not report.conforms
    assert "did not confirm the last halt. Stop it by hand" in text(report)
