"""From stretches with holes between them to blocks with none."""

import math
from collections.abc import Iterator

import numpy as np

from volistep_edge._sources.gathering import Stretch
from volistep_edge._stream import Block

# A block has the age of its last sample, so a long one would make its first ones look fresh.
_LONGEST_BLOCK_S = 0.05
_LONGEST_FILL_S = 1.0


class GapFiller:
    """The stream begins with the first stretch that it is given, whose place is `origin`."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._block_samples = math.ceil(_LONGEST_BLOCK_S * rate_hz)
        self._fill_samples = math.ceil(_LONGEST_FILL_S * rate_hz)
        self.origin = 0
        self._last: Stretch | None = None

    def blocks(self, stretch: Stretch) -> Iterator[Block]:
        """Yield the gap before the stretch, and then the stretch. A gap of hours takes no more memory."""
        last, self._last = self._last, stretch
        size = len(stretch.counts)
        if last is None:
            self.origin = stretch.first
        else:
            for start in range(last.first + len(last.counts), stretch.first, self._fill_samples):
                stop = min(start + self._fill_samples, stretch.first)
                yield Block(
                    last.counts[-1:].repeat(stop - start, axis=0),
                    stretch.arrival_s,
                    stretch.age_s + (stretch.first + size - stop) / self._rate_hz,
                    np.ones(stop - start, dtype=np.bool_),
                    None
                    if last.acceleration_g is None
                    else last.acceleration_g[-1:].repeat(stop - start, axis=0),
                    last.battery_percent,
                )
        for start in range(0, size, self._block_samples):
            stop = min(start + self._block_samples, size)
            yield Block(
                stretch.counts[start:stop],
                stretch.arrival_s,
                stretch.age_s + (size - stop) / self._rate_hz,
                None,
                None if stretch.acceleration_g is None else stretch.acceleration_g[start:stop],
                stretch.battery_percent,
                self._markers(stretch) if stretch.markers and stop == size else (),
            )

    def _markers(self, stretch: Stretch) -> tuple[tuple[int, str], ...]:
        return tuple((place - self.origin, label) for place, label in stretch.markers if place >= self.origin)
