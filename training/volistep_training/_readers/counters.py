"""Lost samples, from a column that counts samples or packets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Those of the Ganglion, Emotiv's headsets, the Cyton, and any counter of 16 bits.
_KNOWN_CYCLES = (100, 101, 128, 129, 200, 201, 256, 65536)
_GANGLION_PACKET_CYCLE = 100


@dataclass(frozen=True, eq=False)
class Steps:
    """What a counter says of the way from each row to the next.

    Attributes
    ----------
    samples : shape (n_rows - 1,)
        1 if nothing was lost, and 0 for a row written twice.
    restarts : shape (n_rows - 1,)
        True where it began again, so that it cannot say.
    cycle
        The samples after which it wraps, and so a loss that it cannot see. 0 if it does not wrap.
    """

    samples: NDArray[np.int64]
    restarts: NDArray[np.bool_]
    cycle: int


def read_counter(values: NDArray[np.float64]) -> Steps | None:
    """Return None for a column, of shape (n_rows,), that does not count."""
    rows = np.flatnonzero(np.isfinite(values))
    known = values[rows]
    if len(rows) < 2 or np.any(known != np.rint(known)) or np.abs(known).max() > 2**53:
        return None
    changes = np.diff(known).astype(np.int64)
    sizes, uses = np.unique(changes[changes > 0], return_counts=True)
    if not len(sizes) or 2 * uses.max() < np.count_nonzero(changes) or (stride := sizes[uses.argmax()]) > 2:
        return None
    per_packet = round(len(changes) / np.count_nonzero(changes))
    is_ganglion = per_packet == 2 and known.max() <= 2 * _GANGLION_PACKET_CYCLE
    cycle = _GANGLION_PACKET_CYCLE if is_ganglion else _find_cycle(known, changes, int(stride))
    restarts = (changes < 0) & (not cycle)
    packets = np.where(restarts, 1, -(-(changes % cycle if cycle else changes) // stride))
    steps = packets if per_packet == 1 else 1 + per_packet * np.maximum(packets - 1, 0)
    # Rows with an empty counter lie between those that have one.
    samples, restarted = np.ones(len(values) - 1, np.int64), np.zeros(len(values) - 1, np.bool_)
    blanks = np.diff(rows) - 1
    samples[rows[1:] - 1] = np.maximum(steps - blanks, blanks > 0)
    restarted[rows[1:] - 1] = restarts
    return Steps(samples, restarted, int(cycle * per_packet // stride))


def _find_cycle(known: NDArray[np.float64], changes: NDArray[np.int64], stride: int) -> int:
    falls = -changes[changes < 0]
    cycle = int(known.max() - known.min()) + stride
    if len(falls) and (cycle in _KNOWN_CYCLES or (cycle <= 256 and np.sum(falls == cycle - stride) > 1)):
        return cycle
    # A short file may have lost the very samples at the wrap.
    return 256 if len(falls) and known.min() >= 0 and 200 < known.max() < 256 else 0
