import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.bridge.vectors import VECTORS, payload_of, play
from volistep_bridge._command import parse_command
from volistep_bridge._core import TRANSITIONS, ReceiverCore
from volistep_bridge._protocol import MAX_PAYLOAD_BYTES, encode, encode_heartbeat, parse_heartbeat


def scenarios_of(rule):
    names = [name for name in VECTORS["scenarios"] if name.startswith(f"rule {rule}:")]
    return pytest.mark.parametrize("name", names)


def check_scenario(name):
    core = ReceiverCore("b")
    for event in VECTORS["scenarios"][name]:
        action = play(core, event)
        heartbeat = core.heartbeat(event["at"])
        assert (action, heartbeat.state) == (event["action"], event["state"]), event
        if payload_of(event) is not None:
            assert heartbeat.refused == event.get("refused"), event
        if "ack" in event:
            assert [heartbeat.session, heartbeat.ack] == (event["ack"] or [None, None]), event


@scenarios_of(1)
def test_rule_1_a_walk_is_a_lease(name):
    check_scenario(name)


@scenarios_of(2)
def test_rule_2_a_step_is_one_step(name):
    check_scenario(name)


@scenarios_of(3)
def test_rule_3_stop_and_halt_are_always_obeyed(name):
    check_scenario(name)


@scenarios_of(4)
def test_rule_4_motion_is_fresh(name):
    check_scenario(name)


@scenarios_of(5)
def test_rule_5_motion_is_in_order(name):
    check_scenario(name)


@scenarios_of(6)
def test_rule_6_ignored_messages_change_nothing(name):
    check_scenario(name)


@pytest.mark.parametrize("name", VECTORS["payloads"])
def test_rule_6_what_a_payload_means(name):
    case = VECTORS["payloads"][name]
    command = parse_command(payload_of(case))
    assert ("ignored" if command is None else command.kind) == case["means"]


def test_rule_6_no_cut_payload_is_a_command():
    whole = payload_of(VECTORS["payloads"]["walk: nested unknown member"])
    assert [parse_command(whole[:length]) for length in range(len(whole))] == [None] * len(whole)


@given(st.binary(max_size=40).map(lambda text: bytes(b for b in text if b >= 0x20 and b not in b'"\\')))
def test_rule_3_no_reason_spoils_a_halt(reason):
    assert parse_command(b'{"reason":"%s","cmd":"halt"}' % reason).kind == "halt"


def test_the_vectors_take_every_transition(monkeypatch):
    taken = set()

    class Watched(dict):
        def get(self, key, default):
            taken.add(key)
            return super().get(key, default)

    monkeypatch.setattr("volistep_bridge._core.TRANSITIONS", Watched(TRANSITIONS))
    for name in VECTORS["scenarios"]:
        check_scenario(name)
    assert TRANSITIONS.keys() - taken == set()


def test_the_controller_cannot_report_motion():
    with pytest.raises(ValueError, match="'walk' is not one of stood"):
        ReceiverCore("b").report("walk", 0)


def test_the_largest_heartbeat_fits_and_its_tick_wraps():
    core = ReceiverCore("b" * 64)
    core.receive(parse_command(encode({"cmd": "stop", "session": "s" * 64, "seq": 2**32 - 1})), 0)
    heartbeat = core.heartbeat(2**33 - 1)
    assert heartbeat.tick_ms == 2**32 - 1
    assert len(encode_heartbeat(heartbeat)) <= MAX_PAYLOAD_BYTES
    assert parse_heartbeat(encode_heartbeat(heartbeat)) == heartbeat
