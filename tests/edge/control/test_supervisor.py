"""The runtime's rules of the protocol, by number, against the reference receiver."""

import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.edge.control.rig import Rig
from volistep_bridge._command import parse_command
from volistep_bridge._core import ReceiverCore
from volistep_edge._control.status import offline_status

MOTION = {"walk", "renew", "step"}
OTHER = {"session": "other001", "state": "disarmed", "reason": "", "token": "x"}


def lost():
    return None


def prompt():
    return 0


def heartbeat(rig, **changes):
    last = rig.messages("command")[-1]
    fields = {
        "boot": last["boot"],
        "tick_ms": last["tick_ms"],
        "session": last["session"],
        "ack": last["seq"],
    }
    return fields | {"state": "walking"} | changes


def test_rule_7_it_starts_disarmed_and_sends_no_motion():
    rig = Rig(arm=False).run(2).run(5, imagining=True)
    assert rig.commands() == []
    assert {status["state"] for status in rig.messages("status")} == {"disarmed"}


def test_rule_7_a_status_comes_each_second_with_a_new_token():
    tokens = [status["token"] for status in Rig(arm=False).run(10).messages("status")]
    assert len(set(tokens)) == len(tokens) == 11


def test_rule_7_motion_needs_intent_that_began_after_arming():
    rig = Rig(arm=False).run(1).run(0.2, imagining=True)
    rig.arm()
    assert rig.run(5).status["state"] == "armed"
    assert rig.commands() == []
    assert rig.walk().commands()[0] == "walk"


@pytest.mark.parametrize(("age_s", "state"), [(1.98, "armed"), (2.0, "disarmed")])
def test_rule_7_a_token_dies_after_2_s(age_s, state):
    rig = Rig(arm=False).run(1)
    token = rig.status["token"]
    rig.run(age_s).tell("operator", {"action": "arm", "token": token})
    assert rig.status["state"] == state


@pytest.mark.parametrize(
    "spoil",
    [
        lambda rig: rig.tell("operator", {"action": "disarm"}),
        lambda rig: (rig.supervisor.on_link(rig.now_s, up=False), rig.supervisor.on_link(rig.now_s, up=True)),
        lambda rig: (rig.run(0.2, doubt="gap").arm(), rig.run(0.2, doubt="")),
        lambda rig: setattr(rig, "core", ReceiverCore("boot0002")),
    ],
    ids=["disarm", "lost broker", "use", "restart"],
)
def test_rule_7_a_token_dies_on(spoil):
    rig = Rig(arm=False).run(1)
    token = rig.status["token"]
    spoil(rig)
    rig.run(0.2).tell("operator", {"action": "arm", "token": token})
    assert rig.status["state"] == "disarmed"
    assert "cannot arm: the token" in rig.status["reason"]
    rig.arm()
    assert rig.status["state"] == "armed"


@pytest.mark.parametrize(
    "request_", [{"action": "arm"}, {"action": "arm", "token": ["x"]}, {"action": "go"}, [], 7]
)
def test_rule_7_a_bad_request_does_not_arm(request_):
    rig = Rig(arm=False).run(1)
    rig.tell("operator", request_)
    assert rig.run(1).status["state"] == "disarmed"


def test_rule_7_a_retained_arm_is_ignored():
    rig = Rig(arm=False).run(1)
    rig.tell("operator", {"action": "arm", "token": rig.status["token"]}, retained=True)
    assert rig.status["state"] == "disarmed"


def test_rule_7_arming_again_does_not_disturb_a_walk():
    rig = Rig().walk()
    rig.arm()
    assert rig.run(1).commands()[-1] == "renew"


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda rig: rig.run(1, doubt="railed"), "doubtful signal (railed)"),
        (lambda rig: rig.run(1, age_s=0.3), "doubtful signal (late)"),
        (lambda rig: rig.run(1, has_data=False), "headset silent"),
        (lambda rig: rig.run(1, heartbeat_delay_ms=lost), "no heartbeat from the controller"),
        (lambda rig: (rig.at_controller("fault"), rig.run(1)), "the controller reports fault"),
        (
            lambda rig: rig.run(0, command_delay_ms=lost).tell("operator", {"action": "disarm"}),
            "the last stop is not yet acknowledged",
        ),
    ],
)
def test_rule_7_an_arm_that_cannot_be_honoured_is_dropped_and_status_says_why(spoil, why):
    rig = Rig(arm=False).run(1)
    spoil(rig)
    rig.arm()
    assert rig.status["reason"].endswith(f"cannot arm: {why}")
    rig.at_controller("clear")
    rig.run(3, doubt="", age_s=0, has_data=True, heartbeat_delay_ms=prompt, command_delay_ms=prompt)
    assert rig.status["state"] == "disarmed"


def test_rule_7_it_cannot_arm_before_the_first_decision():
    rig = Rig(arm=False).run(0.1)
    rig.arm()
    assert rig.status["reason"].endswith("no signal yet")


def test_rule_7_the_arm_flag_waits_for_the_controller_but_a_retained_heartbeat_is_none():
    rig = Rig().run(0.18, heartbeat_delay_ms=lost)
    rig.tell("controller", {"boot": "boot0001", "tick_ms": 5, "state": "standing"}, retained=True)
    assert rig.run(3).status["state"] == "disarmed"
    assert rig.run(0.4, heartbeat_delay_ms=prompt).status["state"] == "armed"


def test_rule_8_a_bout_is_one_walk_then_a_renewal_at_each_decision_then_a_stop():
    rig = Rig(speed="high").run(1).run(1.4, imagining=True).run(2, imagining=False)
    assert rig.commands() == ["walk", "renew", "renew", "renew", "renew", "stop"]
    session = rig.supervisor.session
    first, *_, last = rig.messages("command")
    echo = {"boot": "boot0001", "tick_ms": 2**32 - 1400}
    assert first == {"session": session, "seq": 1, "cmd": "walk", "speed": "high", "lease_ms": 800} | echo
    assert last == {"session": session, "seq": 6, "cmd": "stop"}
    assert [name for _, name in rig.actions] == ["walk", "stop"]
    assert rig.status["state"] == "armed"


def test_rule_8_no_renewal_comes_from_a_timer_or_over_300_ms_after_the_last():
    rig = Rig().walk()
    since_ms = rig.now_ms + 1
    rig.run(0.2, decides=False).run(3, decides=True)
    assert rig.commands(since_ms) == ["stop"]


@pytest.mark.parametrize(("mode", "motion"), [("continuous", "walk"), ("switch", "step")])
def test_rule_8_a_start_that_is_lost_is_not_sent_again_without_fresh_intent(mode, motion):
    rig = (
        Rig(mode=mode).run(1).run(0.6, imagining=True, command_delay_ms=lost).run(5, command_delay_ms=prompt)
    )
    assert rig.commands().count(motion) == 1
    assert rig.commands()[-1] == "stop"
    assert rig.actions == []
    rig.run(0.4, imagining=False).run(0.6, imagining=True)
    assert [name for _, name in rig.actions] == [motion]
    assert rig.messages("command")[-1].get("side", "left") == "left"


def test_rule_8_steps_alternate():
    rig = Rig(mode="switch")
    for _ in range(3):
        rig.run(1, imagining=False).run(2, imagining=True)
    assert [command["side"] for command in rig.messages("command")] == ["left", "right", "left"]
    assert [name for _, name in rig.actions] == ["step"] * 3


def test_rule_8_a_stop_is_repeated_until_acknowledged_and_no_motion_leaves_meanwhile():
    rig = Rig().run(1).run(3, imagining=True, command_delay_ms=lost)
    since_ms = next(time_ms for time_ms, _, fields in rig.sent if fields.get("cmd") == "stop")
    rig.run(1, imagining=False).run(2, imagining=True)
    assert set(rig.commands(since_ms)) == {"stop"}
    assert len(rig.commands(since_ms)) >= 40
    since_ms = rig.run(0.2, imagining=False, command_delay_ms=prompt).now_ms + 1
    assert rig.run(2).commands(since_ms) == []


def test_rule_8_a_step_whose_answer_is_late_is_not_taken_for_lost():
    rig = Rig(mode="switch").run(1).run(0.5, imagining=True).run(0.7, heartbeat_delay_ms=lost)
    rig.run(2, heartbeat_delay_ms=prompt, imagining=False).run(1, imagining=True)
    assert [command.get("side") for command in rig.messages("command")] == ["left", "right"]


def test_rule_8_a_disarm_does_not_soften_an_unanswered_halt():
    rig = Rig().walk().run(0.6, has_data=False, command_delay_ms=lost).run(0, command_delay_ms=prompt)
    rig.tell("operator", {"action": "disarm"})
    assert rig.run(1).commands()[-2:] == ["stop", "halt"]
    assert rig.actions[-1][1] == "halt"


FAULTS = {
    "headset silent": (lambda rig: rig.run(0, has_data=False), 520),
    "no decision": (lambda rig: rig.run(0, decides=False), 520),
    "data too old": (lambda rig: rig.run(0, age_s=0.51), 40),
    "latency budget missed": (lambda rig: rig.run(0, latency_s=0.051), 600),
    "controller silent": (lambda rig: rig.run(0, heartbeat_delay_ms=lost), 1020),
    "controller fault": (lambda rig: rig.at_controller("fault"), 100),
    "controller restarted": (lambda rig: rig.run(0, core=ReceiverCore("boot0002")), 100),
    "controller stopped unasked": (lambda rig: rig.at_controller("stop"), 100),
    "broker lost": (lambda rig: rig.supervisor.on_link(rig.now_s, up=False), 0),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_rule_9_it_halts_in_time_and_stays_disarmed_until_someone_arms_it(reason):
    inject, within_ms = FAULTS[reason]
    rig = Rig().walk()
    injected_ms = rig.now_ms
    inject(rig)
    rig.run(1.5)
    halted_ms, _, halt = next(item for item in rig.sent if item[2].get("cmd") == "halt")
    assert halt["reason"] == reason
    assert halted_ms - injected_ms <= within_ms

    rig.at_controller("clear")
    rig.supervisor.on_link(rig.now_s, up=True)
    rig.run(2, has_data=True, decides=True, age_s=0, latency_s=0, heartbeat_delay_ms=prompt, imagining=False)
    assert MOTION.isdisjoint(rig.run(2, imagining=True).commands(halted_ms + 1))
    assert (rig.status["state"], rig.status["reason"]) == ("fault", reason)
    rig.arm()
    assert rig.walk().status["state"] == "armed"


def test_rule_9_two_misses_in_a_row_are_borne():
    rig = Rig().walk()
    for _ in range(3):
        rig.run(0.4, latency_s=0.06).run(0.2, latency_s=0.001)
    assert set(rig.commands()) == {"walk", "renew"}


def test_rule_9_data_that_comes_after_a_freeze_does_not_hide_it():
    rig = Rig().walk()
    rig.now_ms += 700
    rig.supervisor.on_data(rig.now_s, 0.0, rig.now_s)
    assert rig.commands()[-1] == "halt"


def test_rule_9_a_lapsed_lease_is_a_walk_ended_unasked():
    rig = Rig().walk().run(0.9, command_delay_ms=lambda: 900).run(2, command_delay_ms=prompt)
    assert rig.status["reason"] == "controller stopped unasked"
    assert [name for _, name in rig.actions].count("walk") == 1


def test_rule_9_the_controllers_own_stop_counts_even_if_ours_was_on_its_way():
    rig = Rig().walk().run(0.14, imagining=False, heartbeat_delay_ms=lambda: 80, command_delay_ms=lambda: 40)
    rig.at_controller("stop")
    rig.run(1).run(2, imagining=True)
    assert rig.commands()[rig.commands().index("halt") - 1] == "stop"
    assert rig.status["reason"] == "controller stopped unasked"


@pytest.mark.parametrize(("mode", "seconds"), [("continuous", 1), ("switch", 0.6)])
def test_rule_9_so_does_a_stop_from_another_session(mode, seconds):
    rig = Rig(mode=mode).run(1).run(seconds, imagining=True)
    rig.core.receive(parse_command(b'{"session":"other001","seq":1,"cmd":"stop"}'), 2**32 - 3000 + rig.now_ms)
    assert rig.run(0.1).status["reason"] == "controller stopped unasked"


def test_rule_9_so_is_a_step_that_was_stopped_at_the_controller():
    rig = Rig(mode="switch").run(1).run(0.6, imagining=True)
    rig.at_controller("stop")
    assert rig.run(0.1).status["reason"] == "controller stopped unasked"


def test_rule_9_a_heartbeat_that_repeats_is_no_sign_of_life():
    rig = Rig().walk()
    frozen = heartbeat(rig)
    for _ in range(11):
        rig.run(0.1, heartbeat_delay_ms=lost).tell("controller", frozen)
    assert rig.status["reason"] == "controller silent"


def test_rule_9_an_overtaken_heartbeat_is_no_fault():
    rig = Rig().walk()
    rig.tell("controller", heartbeat(rig, state="standing", tick_ms=heartbeat(rig)["tick_ms"] - 900))
    rig.tell("controller", heartbeat(rig, state="standing", ack=0))
    assert rig.run(1).status["state"] == "armed"


def test_rule_9_it_halts_on_its_own_exit_and_nothing_follows():
    rig = Rig().walk()
    rig.supervisor.on_exit("runtime stopped", rig.now_s)
    assert rig.supervisor.stop_pending
    since_ms = rig.now_ms + 1
    rig.run(1, imagining=False).arm()
    rig.tell("operator", {"action": "disarm"})
    assert rig.run(2, imagining=True).commands()[-1] == "halt"
    assert rig.commands(since_ms) == rig.messages("status", since_ms) == []
    assert not rig.supervisor.stop_pending


def test_rule_10_disarm_needs_no_token_and_sends_stop():
    rig = Rig().walk()
    rig.tell("operator", {"action": "disarm"})
    assert (rig.commands()[-1], rig.status["state"]) == ("stop", "disarmed")
    assert rig.run(2, imagining=False).run(2, imagining=True).commands()[-1] == "stop"


def test_rule_10_disarm_cancels_an_arm_flag_that_is_still_waiting():
    rig = Rig().run(1, doubt="flat")
    rig.tell("operator", {"action": "disarm"})
    assert rig.run(2, doubt="").status["state"] == "disarmed"


def test_rule_11_a_late_window_never_starts_motion():
    rig = Rig().run(1).run(0.4, imagining=True).run(0.2, latency_s=0.06)
    assert rig.messages("decision")[-1]["doubt"] == "late"
    assert rig.run(0.4, latency_s=0.001).commands() == []
    assert rig.run(0.2).commands() == ["walk"]


def test_rule_11_a_second_of_doubt_ends_a_walk_without_disarming():
    rig = Rig().walk()
    assert rig.run(0.8, doubt="gap").commands()[-1] == "renew"
    assert rig.run(0.2).commands()[-1] == "stop"
    assert rig.status["state"] == "armed"


def test_rule_13_a_dead_runtimes_status_costs_2_s_of_silence_once():
    rig = Rig().run(0.1)
    rig.tell("status", OTHER, retained=True)
    rig.run(3).tell("status", OTHER, retained=True)
    assert min(time_ms for time_ms, _, _ in rig.sent if time_ms > 0) >= 2100
    assert rig.walk().status["state"] == "armed"


@pytest.mark.parametrize("retained_first", [True, False])
def test_rule_13_a_newcomer_that_hears_a_live_session_leaves(retained_first):
    rig = Rig(arm=False)
    if retained_first:
        rig.tell("status", OTHER, retained=True)
    rig.run(1.9).tell("status", OTHER)
    since_ms = rig.now_ms + 1
    rig.run(3).supervisor.on_exit("another runtime", rig.now_s)
    assert rig.supervisor.rivals.must_leave
    assert [item for item in rig.sent if item[0] >= since_ms] == []


def test_rule_13_the_first_is_not_disturbed_but_will_not_arm_beside_another():
    rig = Rig().walk()
    rig.tell("status", OTHER)
    assert rig.run(0.4).commands()[-1] == "renew"
    rig.tell("operator", {"action": "disarm"})
    rig.run(1).arm()
    assert rig.status["reason"].endswith("another runtime is using this device")


def test_rule_13_offline_its_own_status_and_noise_are_no_rivals():
    rig = Rig()
    for status in (offline_status("other001", "runtime stopped"), rig.status, "noise"):
        rig.tell("status", status, retained=True)
        rig.tell("status", status)
    assert rig.run(0.2).status["state"] == "armed"


def test_a_dead_connections_last_will_is_corrected_at_once():
    rig = Rig().walk()
    rig.tell("status", offline_status(rig.supervisor.session, "connection lost"))
    assert [status["state"] for status in rig.messages("status", rig.now_ms)] == ["armed"]


@pytest.mark.parametrize("heartbeat_delay_ms", [lost, prompt])
def test_rule_14_an_optional_controller_is_never_echoed_so_a_real_one_refuses(heartbeat_delay_ms):
    rig = Rig(controller_optional=True).run(1, heartbeat_delay_ms=heartbeat_delay_ms)
    for _ in range(2):
        rig.run(2, imagining=True).run(2, imagining=False)
    assert [name for name, _ in itertools.groupby(rig.commands())] == ["walk", "renew", "stop"] * 2
    assert not any("boot" in command for command in rig.messages("command"))
    assert rig.actions == []


def test_a_decision_message_carries_probabilities_signal_and_latency():
    rig = Rig().run(0.2, doubt="gap", latency_s=0.004)
    fields = {
        "time_s": 0.2,
        "p_idle": 0.9,
        "p_walk": 0.1,
        "state": "stand",
        "doubt": "gap",
        "latency_ms": 4.0,
    }
    assert rig.messages("decision") == [{"session": rig.supervisor.session} | fields]


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from(["continuous", "switch"]))
def test_on_a_bad_network_the_leg_moves_only_for_recent_intent_while_armed(seed, mode):
    chance = random.Random(seed)

    def delay_ms():
        return chance.choices([0, 60, 300, 900, None], weights=[60, 20, 4, 1, 10])[0]

    rig = Rig(mode=mode).run(0, command_delay_ms=delay_ms, heartbeat_delay_ms=delay_ms)
    wanted_ms = float("-inf")
    for _ in range(60):
        if chance.random() < 0.1:
            rig.tell("operator", {"action": "disarm"})
        elif rig.status["state"] != "armed":
            rig.arm()
        imagining = rig.imagining != (chance.random() < 0.4)
        for _ in range(4):
            was_armed, known_actions = rig.status["state"] == "armed", len(rig.actions)
            rig.run(0.2, imagining=imagining, doubt="gap" * (chance.random() < 0.03))
            if imagining and was_armed:
                wanted_ms = rig.now_ms
            for time_ms, name in rig.actions[known_actions:]:
                assert name not in MOTION or time_ms - wanted_ms <= 500
            assert rig.core.state != "walking" or rig.now_ms - wanted_ms <= 800
    moved = [name for _, name in rig.actions if name in MOTION]
    assert len(moved) <= sum(name in ("walk", "step") for name in rig.commands())
