"""Singular spectrum analysis, in time and memory that grow linearly with the signal."""

import numpy as np
from numpy.typing import NDArray


def ssa_smooth(signal: NDArray[np.float64], window: int, *, share: float) -> NDArray[np.float64]:
    """Rebuild `signal`, of shape (n_samples,), from the leading components that hold `share` of its power.

    The trajectory matrix is never formed. Its Gram matrix comes from running sums, and projecting it
    and averaging its anti-diagonals is one symmetric filter. The ends are mirrored, so within a window
    of them the result departs from the textbook's.
    """
    window = min(window, len(signal) // 2)
    if window < 2 or not signal.any():
        return signal.copy()
    powers, vectors = np.linalg.eigh(_lagged_products(signal, window))
    powers, vectors = powers[::-1], vectors[:, ::-1]
    leading = vectors[:, : np.searchsorted(np.cumsum(powers), share * powers.sum()) + 1]
    kernel = np.sum([np.correlate(vector, vector, "full") for vector in leading.T], axis=0) / window
    return np.convolve(np.pad(signal, window - 1, mode="reflect"), kernel, "valid")


def _lagged_products(signal: NDArray[np.float64], window: int) -> NDArray[np.float64]:
    """The Gram matrix of the trajectory matrix, of shape (window, window)."""
    rows = len(signal) - window + 1
    gram = np.empty((window, window))
    for lag in range(window):
        products = signal[lag:] * signal[: len(signal) - lag]
        # Each step down a diagonal drops one product at the start, and gains one at the end.
        changes = products[rows:] - products[: window - lag - 1]
        index = np.arange(window - lag)
        gram[index, index + lag] = gram[index + lag, index] = np.cumsum([products[:rows].sum(), *changes])
    return gram
