"""What the C must do. Each case takes a build of it, so that the coverage test can run them on its own."""

import json
import random
from collections import Counter
from unittest import mock

from tests.bridge import test_core_properties as properties
from tests.bridge.c.build import HOOK_TYPES, CReceiver, read_lines, write_line
from tests.bridge.vectors import VECTORS, payload_of, play
from volistep_bridge._core import ReceiverCore
from volistep_bridge._protocol import encode, encode_heartbeat
from volistep_edge._serial_bridge.lines import LineSplitter, decode_line, encode_line

WALK = {
    "session": "a",
    "seq": 1,
    "cmd": "walk",
    "speed": "low",
    "lease_ms": 800,
    "boot": "b",
    "tick_ms": 1000,
}
STEP = WALK | {"cmd": "step", "side": "left"}
PAYLOADS = [payload_of(case) for case in VECTORS["payloads"].values()]
TOKENS = [
    *(bytes([byte]) for byte in b'{}[]":,\\/ \t\r\n-+.eEu019afAFgG@`\x00\x1f\x7f\x80\xbf\xc0\xc2\xe0\xf4'),
    *b'true false null tru fals nul NaN "" {} [] {"a"} {"a} {"\x01":1} {1:1}'.split(),
    *b"4294967295 4294967296 42949672950 1e 1. 1e- 1E+2 -0 00".split(),
    *rb"\u0061 \u00e9 \ud800 \u0022 \u005c \u0000 \u00 \/ \n \x".split(),
    *map(bytes.fromhex, ["c3a9", "c3c3", "c080", "e09fbf", "e0a080", "ed9fbf", "eda080", "edbfbf", "ee8080"]),
    *map(bytes.fromhex, ["f08fbfbf", "f48fbfbf", "f4908080", "f5808080"]),
    *(b'"%s":%s,' % (name.encode(), json.dumps(value).encode()) for name, value in STEP.items()),
    *b'"cmd":"stop", "cmd":"halt", "renew":true, "renew":false, "side":"right",'.split(),
    b'"x":[{"cmd":"halt"}],',
]


def at(tick_ms, fields):
    return {"at": tick_ms, "text": json.dumps(fields)}


class Twins(ReceiverCore):
    """The Python core, with a C receiver that must match its every action and heartbeat."""

    def __init__(self, library, boot="b"):
        super().__init__(boot)
        self.c = CReceiver(library, boot.encode())

    def play(self, event):
        action, n_sent = play(self, event), len(self.c.sent)
        assert self.c.play(event) == ([action] if action else []), event
        assert self.c.state == self.state, event
        # Whatever changes must be sent at once, so the latest heartbeat is current but for its tick.
        tick_ms = event["at"] if len(self.c.sent) > n_sent else self.c.heartbeat["tick_ms"]
        assert self.c.sent[-1] == encode_heartbeat(self.heartbeat(tick_ms)), event
        return action


def passes_the_scenarios(library):
    for name, events in VECTORS["scenarios"].items():
        receiver = CReceiver(library)
        for event in events:
            assert receiver.play(event) == ([event["action"]] if event["action"] else []), (name, event)
            heartbeat = receiver.heartbeat
            assert heartbeat["state"] == event["state"], (name, event)
            if payload_of(event) is not None:
                assert heartbeat.get("refused") == event.get("refused"), (name, event)
            if "ack" in event:
                assert [heartbeat.get("session"), heartbeat.get("ack")] == (event["ack"] or [None, None]), (
                    name
                )


def _meaning(library, payload):
    """What the C took it for, told from its answer while walking. The Python core must agree throughout."""
    event = {"at": 1000, "hex": payload.hex()}
    twins = Twins(library)
    twins.play(event)
    twins.play({"at": 1799})
    twins.play({"at": 1800})
    twins = Twins(library)
    twins.play(at(999, WALK | {"seq": 0, "tick_ms": 999}))
    twins.play({"at": 1000})
    n_sent = len(twins.c.sent)
    action = twins.play(event)
    return action if action in ("stop", "halt") else "motion" if len(twins.c.sent) > n_sent else "ignored"


def passes_the_payloads(library):
    for name, case in VECTORS["payloads"].items():
        expected = "motion" if case["means"] in ("step", "walk", "renew") else case["means"]
        assert _meaning(library, payload_of(case)) == expected, name


def agrees_on_mutated_payloads(library, n_payloads=4000):
    chance, tally = random.Random(0), Counter()
    for _ in range(n_payloads):
        payload = chance.choice(
            PAYLOADS if chance.random() < 0.5 else [encode(WALK | {"x": "y"}), encode(STEP)]
        )
        for _ in range(chance.choice([1, 1, 2, 3])):
            seams = [index + 1 for index, byte in enumerate(payload) if byte in b"{,:y"] or [0]
            start = chance.choice(seams) if chance.random() < 0.6 else chance.randrange(len(payload) + 1)
            piece = chance.choice([chance.choice(TOKENS)] * 4 + [b"", chance.randbytes(1)])
            payload = payload[:start] + piece + payload[start + chance.choice([0, 0, 0, 1, 3]) :]
        tally[_meaning(library, payload)] += 1
    assert min(tally[meaning] for meaning in ("ignored", "motion", "stop", "halt")) > n_payloads / 400, tally


def agrees_on_each_token_in_each_place(library):
    for token in TOKENS:
        for member in (b'"x":%s}', b'"x":"%s"}', b'"x":[%s]}', b'"x":"\\%s"}', b'"x":"\\u00%s0"}', b'"x":%s'):
            _meaning(library, encode(WALK)[:-1] + b"," + member % token)
        _meaning(library, encode(WALK).replace(b'"a"', b'"%s"' % token))
        _meaning(library, encode(WALK).replace(b":1,", b":%s," % token))
    assert _meaning(library, b'{"cmd":"stop","x":' + b"[" * 246 + b"]" * 246 + b"}") == "stop"
    assert _meaning(library, b'{"":' + b"[" * 508) == "ignored"


def agrees_on_a_hostile_network(library, seeds=range(6, 9)):
    """The world also asserts the invariants: fresh motion, single steps, and no walking past the lease."""
    with mock.patch.multiple(properties, ReceiverCore=lambda boot: Twins(library, boot), play=Twins.play):
        for seed in seeds:
            world = properties.World(seed)
            for _ in range(8000):
                world.advance()
            assert {"step", "renew", "lapse", "wrong boot", "stale tick", "overtaken"} <= set(+world.tally)


def beats_each_100_ms_across_a_wrap(library):
    receiver = CReceiver(library)
    for tick_ms in range(2**32 - 1000, 2**32 + 1000, 7):
        receiver.play({"at": tick_ms})
    assert len(receiver.sent) in (20, 21)


def fits_its_largest_heartbeat(library):
    receiver = CReceiver(library, b"b" * 64)
    largest = {"session": "s" * 64, "seq": 2**32 - 1, "boot": "b" * 64, "tick_ms": 2**32 - 1}
    receiver.play(at(2**32 - 9, largest | {"cmd": "stop"}))
    receiver.play(at(2**32 - 1, WALK | largest | {"session": "t", "lease_ms": 1001}))
    assert receiver.heartbeat["refused"] == "lease too long"
    assert 230 < len(receiver.sent[-1]) < 256


def faults_if_it_never_stands(library):
    for given_ms, timeout_ms, late_report in [(0, 5000, "stood"), (300, 300, "clear")]:
        receiver = CReceiver(library, standing_timeout_ms=given_ms)
        receiver.play(at(1000, STEP))
        assert receiver.play({"at": 1000 + timeout_ms}) == []
        assert receiver.play({"at": 1001 + timeout_ms, "report": late_report}) == ["halt"]
        assert (receiver.play({"at": 20000}), receiver.state) == ([], "fault")
        receiver.play({"at": 20000, "report": "clear"})
        assert (receiver.play({"at": 90000}), receiver.state) == ([], "standing")


def lets_a_hook_report(library):
    receiver = CReceiver(library)
    receiver.on_action = lambda _: receiver.report("stood")
    assert receiver.play(at(1000, STEP)) == ["step left"]
    assert receiver.heartbeat == {"boot": "b", "tick_ms": 1000, "state": "standing", "session": "a", "ack": 1}
    receiver.on_action = lambda _: receiver.report("fault")
    assert receiver.play(at(1100, WALK | {"seq": 2, "tick_ms": 1100})) == ["walk low", "halt"]
    assert receiver.heartbeat["state"] == "fault"


def is_inert_after_a_bad_start(library):
    unfit = [CReceiver(library, boot) for boot in (None, b"", b"b" * 65, b'b"', b"b\\", b"b\n", b"b\x7f")]
    for receiver in [*unfit, *(CReceiver(library, without=name) for name in [*HOOK_TYPES, "hooks"])]:
        assert not receiver.is_ready
        receiver.report("clear")
        assert (receiver.play(at(1000, WALK)), receiver.sent, receiver.state) == ([], [], "fault")


def frames_lines_as_the_bridge_does(library):
    assert write_line(library, b"123456789") == b"\n123456789*cbf43926\n"  # CRC-32's published check value
    for payload in (payload for payload in PAYLOADS if 0 < len(payload) <= 512):
        line = write_line(library, payload)
        assert line == encode_line(payload)
        assert read_lines(library, line) == [line[1:-10]]
    assert write_line(library, b"x" * 513) == write_line(library, b"{}", capacity=12) == b""
    assert len(write_line(library, b"{}", capacity=13)) == 13


def reads_a_noisy_stream_as_the_bridge_does(library):
    chance, walk = random.Random(1), encode(WALK)
    line = encode_line(walk)
    stream = line[:-9] + line[-9:-1].upper() + b"\r\n" + line[:-3] + b"g0\n*00000000\n"
    stream += b"".join(encode_line(b"x" * n_bytes) for n_bytes in (513, 514, 515, 900))
    for _ in range(300):
        start = chance.randrange(len(line))
        stream += line[:start] + chance.randbytes(chance.randrange(4)) + line[start + chance.randrange(4) :]
    payloads = read_lines(library, stream)
    assert payloads == list(filter(None, map(decode_line, LineSplitter().feed(stream))))
    assert set(payloads) == {walk}


CASES = [
    passes_the_scenarios,
    passes_the_payloads,
    agrees_on_each_token_in_each_place,
    beats_each_100_ms_across_a_wrap,
    fits_its_largest_heartbeat,
    faults_if_it_never_stands,
    lets_a_hook_report,
    is_inert_after_a_bad_start,
    frames_lines_as_the_bridge_does,
    reads_a_noisy_stream_as_the_bridge_does,
]
RANDOM_CASES = [agrees_on_mutated_payloads, agrees_on_a_hostile_network]
