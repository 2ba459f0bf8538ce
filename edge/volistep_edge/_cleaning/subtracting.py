"""Takes an estimate out of the counts without hiding what the electrodes did."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._cleaning.past import Floats


class Subtractor:
    """A railed count stays as it is, no other reaches a rail, and a count that repeats still repeats.

    So the filter bank finds rails and flat channels at the very samples where the raw counts have them.

    Parameters
    ----------
    rails : shape (2, n_channels)

    Attributes
    ----------
    is_holding
        Whether the last count was changed, so that a repeat of it must be too.
    """

    def __init__(self, rails: NDArray[np.int32]) -> None:
        self._low, self._high = rails
        self._columns = np.arange(rails.shape[1])
        self._last = np.zeros(rails.shape[1], np.int32)
        self.is_holding = False

    def subtract(
        self, counts: NDArray[np.int32], estimate: Floats, previous: Floats | NDArray[np.int32]
    ) -> NDArray[np.int32]:
        """`previous` is the raw sample before `counts`, which has the shape (n_samples, n_channels)."""
        cleaned = np.empty((len(counts) + 1, counts.shape[1]), np.int32)
        cleaned[0] = self._last if self.is_holding else previous
        inside = np.minimum(np.maximum(counts - np.rint(estimate), self._low + 1), self._high - 1)
        cleaned[1:] = np.where((counts <= self._low) | (counts >= self._high), counts, inside)
        changed = np.empty(counts.shape, np.bool_)
        changed[0], changed[1:] = counts[0] != previous, counts[1:] != counts[:-1]
        rows = np.maximum.accumulate(changed * np.arange(1, len(cleaned))[:, np.newaxis], axis=0)
        held: NDArray[np.int32] = cleaned[rows, self._columns]
        self._last = held[-1].copy()
        self.is_holding = bool((self._last != counts[-1]).any())
        return held
