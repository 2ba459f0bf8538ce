import subprocess
import sys

import pytest

from volistep_bridge import SettingError
from volistep_bridge._protocol import (
    Heartbeat,
    encode,
    is_id,
    new_id,
    parse_heartbeat,
    parse_object,
    ticks_between,
    topic,
)

HEARTBEAT = {"boot": "b", "tick_ms": 5, "state": "walking", "session": "s", "ack": 0}


def test_a_topic_holds_the_device_id_as_it_is():
    assert topic("Zoë's ankle", "command") == "volistep/v1/Zoë's ankle/command"


@pytest.mark.parametrize("device", ["", "x" * 65, "a/b", "+", "a#", "a\n", "a\0", "\x85", "\udc80", " a"])
def test_a_bad_device_id_is_refused(device):
    with pytest.raises(SettingError, match="device id"):
        topic(device, "command")


@pytest.mark.parametrize(
    ("earlier_ms", "later_ms", "expected_ms"),
    [(1, 4, 3), (4, 1, -3), (2**32 - 1, 1, 2), (1, 2**32 - 1, -2), (0, 2**31, -(2**31))],
)
def test_ticks_subtract_across_a_wrap(earlier_ms, later_ms, expected_ms):
    assert ticks_between(earlier_ms, later_ms) == expected_ms


@pytest.mark.parametrize("payload", [b"", b"[]", b"\xff", b'{"a":NaN}', b"[" * 4000, b"{}" + b" " * 4095])
def test_what_is_not_an_object_parses_to_none(payload):
    assert parse_object(payload) is None


def test_a_heartbeat_may_have_unknown_or_absent_fields():
    assert parse_heartbeat(encode(HEARTBEAT | {"battery": 9})) == Heartbeat("b", 5, "walking", "s", 0)
    assert parse_heartbeat(b'{"boot":"b","tick_ms":0,"state":"fault"}') == Heartbeat("b", 0, "fault")


@pytest.mark.parametrize(
    "change",
    [
        {"boot": ""},
        {"tick_ms": True},
        {"tick_ms": 2**32},
        {"state": ["walking"]},
        {"ack": None},
        {"session": None},
        {"refused": 1},
        {"padding": "x" * 512},
    ],
)
def test_a_doubtful_heartbeat_is_none(change):
    assert parse_heartbeat(encode(HEARTBEAT | change)) is None


def test_ids_are_valid_and_differ():
    ids = {new_id() for _ in range(20)}
    assert len(ids) == 20
    assert all(is_id(value) and len(value) == 8 for value in ids)


def test_importing_the_package_does_not_load_paho():
    code = "import sys, volistep_bridge; sys.exit('paho' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
