"""The last twenty strides, and what they showed at the point of the stride where the wearer is now.

A heel strike is known only after the fact, and a stride's length only at its end. So each past step is
warped onto the present by the accelerometer: it is read from where it moved most as the head moves now.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._cleaning.past import Floats, Past
from volistep_edge._gait.adaptation import LONGEST_STEP_S

_KEPT_STEPS = 40
_CHOSEN_STEPS = 10
_FEWEST_STEPS = 4
_POINTS = 64  # at which a step may be entered
_DRIFT_S = (
    1.1  # what is slower is no gait. A step is kept this long after its end, when rhythms have moved on
)
_MOST_LOST_SHARE = 0.1
_OLDEST_WEIGHT = 0.3  # in matching, of the movement half a second ago
_MOST_VIGOUR = 1.5


def running_mean(values: Floats, size: int) -> Floats:
    """Along the first axis, which it shortens by `size`: row k is the mean of rows k + 1 to k + size."""
    sums = np.cumsum(values, axis=0)
    means: Floats = (sums[size:] - sums[:-size]) / size
    return means


class PastSteps:
    """`recall` gives `before` samples up to the present, and `after` samples from it."""

    def __init__(self, past: Past, before: int, after: int) -> None:
        self._past, self._before, self._after = past, before, after
        self._drift = round(_DRIFT_S * past.rate_hz)
        self._longest = round(LONGEST_STEP_S * past.rate_hz)
        self._strikes: deque[int] = deque()
        self._weights = np.linspace(1, _OLDEST_WEIGHT, past.n_ages)[:, np.newaxis]
        self._signals = np.zeros((_KEPT_STEPS, before + self._longest + after, past.n_channels))
        self._movements = np.zeros((_KEPT_STEPS, _POINTS, 3 * past.n_ages))
        self._half_powers = np.zeros((_KEPT_STEPS, _POINTS))
        self._entries = np.zeros((_KEPT_STEPS, _POINTS), np.intp)
        self._span = np.arange(before + after)
        self._kept = 0

    def remember(self, strikes: Sequence[int]) -> None:
        waiting = self._strikes
        waiting.extend(strikes)
        while len(waiting) > 1 and waiting[1] + self._after + self._drift <= self._past.samples:
            start = waiting.popleft()
            if waiting[0] - start <= self._longest:
                self._keep(start, waiting[0])

    def recall(self) -> Floats | None:
        """Return counts of shape (before + after, n_channels), or None until there are enough steps."""
        kept = min(self._kept, _KEPT_STEPS)
        if kept < _FEWEST_STEPS:
            return None
        now = self._describe(np.array([self._past.samples - 1]))[0]
        distances = self._half_powers[:kept] - self._movements[:kept] @ now
        # At most the nearer half, since every other step is the other foot's.
        steps = distances.min(axis=1).argsort(kind="stable")[: min(_CHOSEN_STEPS, kept // 2)]
        points = distances[steps].argmin(axis=1)
        signals = self._signals[steps[:, np.newaxis], self._entries[steps, points, np.newaxis] + self._span]
        signals.sort(axis=0)
        trimmed = (len(steps) + 1) // 5  # a blink in one stride must not come back in the next ten
        then = self._movements[steps, points].sum(axis=0)
        # A wearer who slows down or stops is not given the artefacts of a full stride.
        vigour = min(max(len(steps) * (now @ then) / (1 + then @ then), 0), _MOST_VIGOUR)
        middle = signals[trimmed : len(steps) - trimmed]
        template: Floats = middle.sum(axis=0) * (vigour / len(middle))
        return template

    def _describe(self, samples: NDArray[np.intp]) -> Floats:
        return np.rint(self._past.movement(samples)[:, :, :3] * self._weights).reshape(len(samples), -1)

    def _keep(self, start: int, stop: int) -> None:
        past, drift = self._past, self._drift
        first, last = start - self._before - drift, stop + self._after + drift
        if past.railed(first, last).any() or past.gaps(start, stop).mean() > _MOST_LOST_SHARE:
            return
        counts = past.counts(first, last)
        signal = counts[drift + 1 : 1 - drift] - running_mean(running_mean(counts, drift), drift)
        place = self._kept % _KEPT_STEPS
        self._kept += 1
        self._signals[place, : len(signal) - 1] = signal[:-1]
        self._entries[place] = np.arange(_POINTS) * (stop - start) // _POINTS
        self._movements[place] = self._describe(start + self._entries[place])
        self._half_powers[place] = np.square(self._movements[place]).sum(axis=1) / 2
