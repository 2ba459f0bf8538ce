"""Notices an electrode that no longer shows the artefact that is being taken from it."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._cleaning.past import Floats, Past

_CHANGE_S = 0.1  # whole cycles of either mains frequency, which even a dead electrode picks up
_JUDGED_TICKS = 4
_MOST_POWER_GAIN = 9.0
_HARMLESS_POWER_GAIN = 1.2


class HarmCheck:
    """A dead electrode, less its old artefact, is as loud as a live one, and would not be doubted as flat."""

    def __init__(self, past: Past, tick_samples: int) -> None:
        self._past, self._tick_samples = past, tick_samples
        self._lag = round(_CHANGE_S * past.rate_hz)
        self._estimates = np.zeros((self._lag + _JUDGED_TICKS * tick_samples, past.n_channels))
        self._is_harmed: NDArray[np.bool_] = np.zeros(past.n_channels, np.bool_)

    def note(self, in_tick: int, estimate: Floats) -> None:
        """Take the estimate, of shape (n_samples, n_channels), from that sample of the present tick on."""
        self._estimates[in_tick - self._tick_samples :][: len(estimate)] = estimate

    def end_tick(self) -> NDArray[np.bool_]:
        """Return, for each channel, whether subtracting made it far louder, and still adds to it."""
        past, estimates, lag, size = self._past, self._estimates, self._lag, self._tick_samples
        counts = past.counts(past.samples - len(estimates), past.samples)
        raw = counts[lag:] - counts[:-lag]
        cleaned = raw - (estimates[lag:] - estimates[:-lag])
        estimates[:-size], estimates[-size:] = estimates[size:], 0
        gain = np.where(self._is_harmed, _HARMLESS_POWER_GAIN, _MOST_POWER_GAIN)
        self._is_harmed = np.asarray(np.square(cleaned).sum(axis=0) > gain * np.square(raw).sum(axis=0))
        return self._is_harmed
