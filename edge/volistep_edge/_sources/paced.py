"""Samples that are already at hand, delivered when a headset would deliver them."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from volistep_edge._stream import BLOCK_MS, Block, StreamInfo, samples_in


class PacedSource(ABC):
    """Each block is due when its last sample ends, counted from the first `read`, so delays never add up.

    A block's `arrival_s` is when it was due: a reader that comes late spends its own latency budget.

    Attributes
    ----------
    started_s
        The clock at the first `read`, and so at the stream's time 0. None before that.
    """

    def __init__(self, info: StreamInfo, clock: Callable[[], float], sleep: Callable[[float], None]) -> None:
        self.started_s: float | None = None
        self._info, self._clock, self._sleep = info, clock, sleep
        self._ticks = 0
        self._position = 0
        self._waiting: Block | None = None

    def open(self) -> StreamInfo:
        return self._info

    def read(self, timeout_s: float) -> Block | None:
        if self.started_s is None:
            self.started_s = self._clock()
        if self._waiting is None:
            # Made ahead of its time, so that making it is no part of the latency.
            self._waiting = self._next_block(self.started_s)
        wait_s = self._waiting.arrival_s - self._clock()
        if wait_s > 0:
            self._sleep(max(0.0, min(wait_s, timeout_s)))
            if wait_s > timeout_s:
                return None
        block, self._waiting = self._waiting, None
        return block

    def close(self) -> None:  # noqa: B027
        """There is no device to let go of."""

    @abstractmethod
    def _take(self, start: int, stop: int) -> Block:
        """Return the samples from `start` up to `stop`, or as many as are left. `arrival_s` is set later."""

    def _next_block(self, started_s: float) -> Block:
        # Below 25 Hz some ticks bring no sample.
        while (stop := samples_in(self._ticks * BLOCK_MS, self._info.rate_hz)) <= self._position:
            self._ticks += 1
        block = self._take(self._position, stop)
        if not len(block.counts):
            raise EOFError
        self._position += len(block.counts)
        block.arrival_s = started_s + self._position / self._info.rate_hz
        return block
