import itertools

from hypothesis import given
from hypothesis import strategies as st

from tests.bridge.vectors import VECTORS, payload_of
from volistep_bridge._command import parse_command
from volistep_edge._serial_bridge.lines import LineSplitter, decode_line, encode_line
from volistep_edge._serial_bridge.outbox import MAX_WAIT_S, MAX_WAITING, Outbox

WALK = payload_of(VECTORS["payloads"]["walk: plain"])
STOP, HALT = b'{"cmd":"stop"}', b'{"cmd":"halt"}'


def payloads_in(*chunks):
    splitter = LineSplitter()
    return [payload for chunk in chunks for line in splitter.feed(chunk) if (payload := decode_line(line))]


def test_a_line_keeps_the_meaning_of_its_payload():
    hostile = [b'{"cmd":"stop","x":"\n"}', b"x" + encode_line(WALK)]
    for payload in [*map(payload_of, VECTORS["payloads"].values()), *hostile]:
        arrived = payloads_in(encode_line(payload))
        assert len(arrived) == (0 < len(payload) <= 512)
        assert parse_command(b"".join(arrived)) == parse_command(payload)


def test_no_changed_lost_or_added_byte_makes_another_payload():
    line = encode_line(WALK)
    for at, byte in itertools.product(range(len(line)), [b"", *(bytes([code]) for code in range(256))]):
        assert payloads_in(line[:at] + byte + line[at + 1 :]) in ([], [WALK])
        assert payloads_in(line[:at] + byte + line[at:]) in ([], [WALK])


@given(st.binary(max_size=700), st.integers(1, 40))
def test_the_line_after_noise_arrives_however_it_is_chunked(noise, size):
    stream = noise + encode_line(WALK)[:50] + encode_line(STOP)
    assert payloads_in(*(stream[at : at + size] for at in range(0, len(stream), size))) == [STOP]


def drained(payloads, now_s=0.0, *, retained=False, **options):
    outbox = Outbox()
    for payload in payloads:
        outbox.put(payload, retained=retained, now_s=0.0)
    return list(iter(lambda: outbox.take(now_s, **options), None))


def test_retained_oversized_and_empty_messages_are_not_forwarded():
    assert drained([WALK, STOP], retained=True) == []
    assert drained([b"", WALK.ljust(513), WALK.ljust(512)]) == [WALK.ljust(512)]


def test_motion_expires_and_a_stop_does_not():
    assert drained([STOP, WALK], MAX_WAIT_S) == [STOP, WALK]
    assert drained([STOP, WALK], MAX_WAIT_S + 0.01) == drained([STOP, WALK], only_stops=True) == [STOP]


def test_a_stop_replaces_waiting_motion_but_not_a_halt():
    assert drained([WALK, STOP, WALK, STOP]) == [STOP]
    assert drained([WALK, STOP, HALT, STOP]) == [HALT, STOP]


def test_a_flood_neither_piles_up_nor_pushes_out_a_stop():
    assert drained([HALT, STOP, *[WALK] * 1000]) == [HALT, STOP, *[WALK] * (MAX_WAITING - 2)]
