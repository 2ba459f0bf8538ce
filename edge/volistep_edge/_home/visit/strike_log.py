"""The heel strikes of a run, as the runtime would find them."""

from volistep_edge._gait.strikes import StrikeDetector
from volistep_edge._stream import Block, StreamInfo


class StrikeLog:
    """A `Companion` that asks for nothing. Any thread may read `times_s`, which only grows."""

    def __init__(self) -> None:
        self.times_s: list[float] = []

    def open(self, info: StreamInfo) -> None:
        self._detector, self._rate_hz = StrikeDetector(info.rate_hz), info.rate_hz

    def feed(self, block: Block) -> tuple[()]:
        assert block.acceleration_g is not None
        samples = self._detector.push(block.acceleration_g, block.gaps)
        self.times_s.extend([sample / self._rate_hz for sample in samples])
        return ()
