"""A source's first so many seconds, for the commands that end by themselves."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from volistep_edge._sources.source import Source
from volistep_edge._stream import Block, StreamInfo

_PATIENCE_S = 3.0


class TimedSource:
    """Ends after `seconds` of samples, or once that time is up and the source has fallen silent.

    Attributes
    ----------
    elapsed_s
        How much it has delivered.
    complaint
        Empty, or what to tell the user after a silence ended it.
    """

    def __init__(
        self, source: Source, seconds: float | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._source, self._clock = source, clock
        self._seconds = math.inf if seconds is None else seconds
        self._samples = 0
        self.elapsed_s = 0.0
        self.complaint = ""

    @property
    def silent_s(self) -> float:
        return self._clock() - self._heard_s

    def open(self) -> StreamInfo:
        info = self._source.open()
        self._rate_hz = info.rate_hz
        self._began_s = self._heard_s = self._clock()
        return info

    def read(self, timeout_s: float) -> Block | None:
        left = self._seconds * self._rate_hz - self._samples
        if left <= 0.5:
            raise EOFError
        block = self._source.read(timeout_s)
        if block is None:
            if self.silent_s > _PATIENCE_S and self._clock() > self._began_s + self._seconds:
                self.complaint = (
                    f"The source fell silent after {self.elapsed_s:.1f} of {self._seconds:g} s: "
                    "check that the headset is on, charged and near."
                )
                raise EOFError
            return None
        if len(block.counts) > left:
            block = _shorten(block, round(left))
        self._heard_s = self._clock()
        self._samples += len(block.counts)
        self.elapsed_s = self._samples / self._rate_hz
        return block

    def close(self) -> None:
        self._source.close()


def _shorten(block: Block, size: int) -> Block:
    return replace(
        block,
        counts=block.counts[:size],
        gaps=None if block.gaps is None else block.gaps[:size],
        acceleration_g=None if block.acceleration_g is None else block.acceleration_g[:size],
    )
