"""Sources that do not wait, for tests of what reads them."""

import itertools

from volistep_edge._stream import Block


def blocks_of(recording, cuts=None, **fields):
    """By default, blocks of ten samples. Each arrives at its time in the recording."""
    total, motion_g = len(recording.counts), recording.acceleration_g
    edges = sorted({0, *(range(0, total, 10) if cuts is None else cuts), total})
    return [
        Block(
            recording.counts[start:stop],
            arrival_s=stop / recording.info.rate_hz,
            gaps=recording.gaps[start:stop],
            acceleration_g=None if motion_g is None else motion_g[start:stop],
            **fields,
        )
        for start, stop in itertools.pairwise(edges)
    ]


def stop_pacing(monkeypatch):
    """Make `sim` and `replay:` deliver at once."""
    from volistep_edge._sources.paced import PacedSource

    read = PacedSource.read

    def read_at_once(self, timeout_s):
        self._sleep = lambda _: None
        return read(self, float("inf"))

    monkeypatch.setattr(PacedSource, "read", read_at_once)
