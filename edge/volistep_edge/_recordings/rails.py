"""Telling a converter's limits from a range that an exporter fitted to the data."""

import numpy as np
from numpy.typing import NDArray

# A peak touches its extreme once, or a few times if coarsely quantised. A clipped signal stays or returns.
_CLIPPED_RUN = 3
_CLIPPED_TOUCHES = 8


def find_rails(counts: NDArray[np.int32], declared: tuple[int, int], *, bits: int) -> tuple[int, int]:
    """Return the rails of one channel, given its counts, of shape (n_samples,), and its declared range.

    An end that the data reach or pass without clipping is no rail, and is put out of their reach.
    That takes it one count past the file's `bits` for data that span them all.
    """
    if not counts.size:
        return declared
    low, high = declared
    lowest, highest = int(counts.min()), int(counts.max())
    if lowest < low - 1 or highest > high + 1:
        # Some writers declare a range only to give the scale. Then nothing but the data can show a rail.
        limit = 1 << (bits - 1)
        low = lowest if _is_clipped(counts, lowest, run=_CLIPPED_TOUCHES) else -limit
        return low, highest if _is_clipped(counts, highest, run=_CLIPPED_TOUCHES) else limit - 1
    if lowest <= low:
        low = lowest if _is_clipped(counts, lowest) else lowest - 1
    if highest >= high:
        high = highest if _is_clipped(counts, highest) else highest + 1
    return low, high


def _is_clipped(counts: NDArray[np.int32], extreme: int, *, run: int = _CLIPPED_RUN) -> bool:
    touches = np.flatnonzero(counts == extreme)
    return len(touches) >= _CLIPPED_TOUCHES or bool(
        np.any(touches[run - 1 :] - touches[: 1 - run] == run - 1)
    )
