"""A recording, played in real time."""

import time
from collections import deque
from collections.abc import Callable

from volistep_edge._recordings.gaps import marks_gap
from volistep_edge._recordings.recording import Recording
from volistep_edge._sources.paced import PacedSource
from volistep_edge._stream import Block


class ReplaySource(PacedSource):
    """Delivers every sample, gap and event of a recording once, then raises `EOFError`."""

    def __init__(
        self,
        recording: Recording,
        *,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        super().__init__(recording.info, clock, sleep)
        self._recording = recording
        self.cues = sorted(recording.events, key=lambda event: event.onset_s)
        last = len(recording.counts) - 1
        markers = [
            (min(max(round(event.onset_s * recording.info.rate_hz), 0), last), event.label)
            for event in recording.events
            if not marks_gap(event) and event.onset_s <= recording.duration_s
        ]
        self._markers = deque(sorted(markers, key=lambda marker: marker[0]))

    def _take(self, start: int, stop: int) -> Block:
        recording, markers = self._recording, []
        while self._markers and self._markers[0][0] < stop:
            markers.append(self._markers.popleft())
        gaps, motion = recording.gaps[start:stop], recording.acceleration_g
        return Block(
            recording.counts[start:stop],
            0.0,
            gaps=gaps if gaps.any() else None,
            acceleration_g=None if motion is None else motion[start:stop],
            markers=tuple(markers),
        )
