"""A recording, played in real time."""

import time
from collections.abc import Callable

from volistep_edge._recordings.recording import Recording
from volistep_edge._sources.paced import PacedSource, Samples


class ReplaySource(PacedSource):
    """Delivers every sample and gap of a recording once, then raises `EOFError`."""

    def __init__(
        self,
        recording: Recording,
        *,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        super().__init__(recording.info, clock, sleep)
        self._recording = recording

    def _take(self, start: int, stop: int) -> Samples:
        gaps = self._recording.gaps[start:stop]
        return self._recording.counts[start:stop], gaps if gaps.any() else None
