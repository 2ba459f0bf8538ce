"""A sliding window's covariances, at the cost of its new samples alone."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.matrices import products_of

_MOST_PARTS = 32  # with shorter hops than that, the window's oldest stretch is multiplied afresh


class SlidingCovariance:
    """Keeps the products of each hop apart and adds them up anew, so no error outlasts its window.

    Parameters
    ----------
    window : shape (n_bands, n_channels, window_samples)
        The array that the caller refills.
    """

    def __init__(self, window: NDArray[np.float32]) -> None:
        n_bands, n_channels, self._window_samples = window.shape
        self._window = window
        self._parts = np.zeros((_MOST_PARTS, n_bands, n_channels, n_channels))
        self._held: deque[tuple[int, int]] = deque()  # each part's row and samples, oldest first
        self._free = list(range(_MOST_PARTS))[::-1]
        self._covered = self._rows_used = 0

    def slide(self, new_samples: int) -> NDArray[np.float64]:
        """Return shape (n_bands, n_channels, n_channels). All but the newest samples must only have moved."""
        size = self._window_samples
        new_samples = min(new_samples, size)
        while self._covered + new_samples > size or not self._free:
            row, samples = self._held.popleft()
            self._parts[row] = 0
            self._free.append(row)
            self._covered -= samples
        row = self._free.pop()
        self._parts[row] = products_of(self._window[..., size - new_samples :])
        self._held.append((row, new_samples))
        self._covered += new_samples
        self._rows_used = max(self._rows_used, row + 1)
        total: NDArray[np.float64] = np.add.reduce(self._parts[: self._rows_used])
        if self._covered < size:
            total += products_of(self._window[..., : size - self._covered])
        total /= size
        return total
