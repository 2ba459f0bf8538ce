"""A live source that gathers packets gives the same stream, and no window ever waits for it."""

import contextlib
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from volistep_edge._headsets.driver import Packet
from volistep_edge._sources.live import LiveSource, Patience
from volistep_edge._stream import StreamInfo


class Puppet:
    """A device whose packets the test sends, on the test's own thread and clock."""

    title = remedy = "puppet"

    def __init__(self, rate_hz):
        self.stopping = threading.Event()
        self.info = StreamInfo.from_converter(
            ["Cz"], rate_hz, microvolts_per_count=1, bits=24, has_accelerometer=True
        )
        self.number = 0

    def connect(self, reception, deliver):
        self._timeline, self._deliver = reception.connect(self.info, 1 << 32), deliver
        self.send(3)  # before anyone reads

    def send(self, size):
        first, self.number = self.number, self.number + size
        rows = [[number] for number in range(first, self.number)]
        packet = Packet(first, rows, acceleration_g=(first, 0, 0), markers=((0, str(first)),))
        self._deliver(self._timeline.feed([packet], self.number / self.info.rate_hz))
        for row in rows:
            row[0] = -1  # as a driver would that refills one buffer

    def attend(self):
        self.stopping.wait()

    def disconnect(self, *_):
        pass

    open = close = disconnect


def play(script, rate_hz, block_ms):
    """Return the blocks, and for each packet how many samples had been read once it was sent."""
    device, blocks, read = Puppet(rate_hz), [], []
    with contextlib.closing(LiveSource(device, Patience(settle_s=0), block_ms=block_ms)) as source:
        source.open()
        assert source.read(0) is None
        for lost, size in script:
            device.number += lost
            device.send(size)
            blocks += iter(lambda: source.read(0), None)
            read.append(sum(len(block.counts) for block in blocks))
    return blocks, read


def flattened(blocks, n_samples):
    gaps = [np.zeros(len(block.counts)) if block.gaps is None else block.gaps for block in blocks]
    parts = [block.counts for block in blocks], [block.acceleration_g for block in blocks], gaps
    markers = [marker for block in blocks for marker in block.markers if marker[0] < n_samples]
    return [np.concatenate(part)[:n_samples].tolist() for part in parts], markers


@given(
    st.lists(st.tuples(st.sampled_from([0] * 9 + [1, 30]), st.sampled_from([1, 1, 2, 12])), min_size=1),
    st.sampled_from([125.0, 200.0, 250.0, 256.0, 249.93]),
)
def test_the_stream_is_the_same_and_every_window_ends_at_once(script, rate_hz):
    plain, sent = play(script, rate_hz, 0)
    gathered, read = play(script, rate_hz, 40)
    assert flattened(gathered, read[-1]) == flattened(plain, read[-1])
    window_ends = [math.ceil(hop * 200 * rate_hz / 1000) for hop in range(200)]
    for n_sent, n_read in zip(sent, read, strict=True):
        assert max(end for end in window_ends if end <= n_sent) <= n_read
        assert n_sent - n_read < 0.04 * rate_hz


def test_ten_packets_make_one_block_with_the_last_ones_time():
    blocks, _ = play([(0, 1)] * 255, 250.0, 40)
    assert [len(block.counts) for block in blocks] == [1, 9] + [10] * 24
    assert blocks[-1].counts[:, 0].tolist() == list(range(243, 253))
    assert blocks[-1].arrival_s == pytest.approx((3 + 250) / 250)
