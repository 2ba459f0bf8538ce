"""How well the gait phase was named, and whether luck would do as well."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_training._phase.labels import CLASSES

BLOCK_S = 10.0
SIGNIFICANCE = 0.01
_SHIFTS = 999

Labels = NDArray[np.int64]


@dataclass(frozen=True)
class PhaseScores:
    """`confusion` has a row for each true class. By chance, `balanced_accuracy` is a third."""

    balanced_accuracy: float
    accuracy: float
    p_value: float
    windows: int
    confusion: list[list[int]]

    @property
    def beats_chance(self) -> bool:
        return self.p_value <= SIGNIFICANCE


def score_phases(truth: Labels, named: Labels, blocks: NDArray[np.intp]) -> PhaseScores:
    """All have shape (n_windows,), in order of time.

    Neighbouring windows are alike and gait repeats itself, so windows are no independent trials. The p-value
    comes from rolling each block's answers by a random amount, which keeps both and undoes only the timing.
    """
    _, starts, sizes = np.unique(blocks, return_index=True, return_counts=True)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    first, size = starts[owners], sizes[owners]
    within, random = np.arange(len(truth), dtype=np.intp) - first, np.random.default_rng(0)
    observed = balanced_accuracy(truth, named)
    as_good = 0
    for shifts in random.integers(sizes, size=(_SHIFTS, len(sizes))):
        rolled = np.asarray(first + (within + shifts[owners]) % size, dtype=np.intp)
        as_good += balanced_accuracy(truth, named[rolled]) >= observed
    p_value = (1 + as_good) / (1 + _SHIFTS)
    return PhaseScores(
        observed, float(np.mean(truth == named)), p_value, len(truth), _confusion(truth, named).tolist()
    )


def balanced_accuracy(truth: Labels, named: Labels) -> float:
    confusion = _confusion(truth, named)
    totals = confusion.sum(axis=1)
    return float(np.mean(confusion.diagonal()[totals > 0] / totals[totals > 0]))


def _confusion(truth: Labels, named: Labels) -> NDArray[np.intp]:
    return np.bincount(truth * len(CLASSES) + named, minlength=len(CLASSES) ** 2).reshape(len(CLASSES), -1)


def format_phase_table(rows: Sequence[tuple[str, PhaseScores]]) -> str:
    width = max(len(name) for name, _ in rows)
    lines = [f"{'':{width}}  Balanced  Accuracy    Left   Right  Double      p  Windows"]
    for name, scores in rows:
        recalls = "".join(
            f"{row[place] / sum(row):8.1%}" if sum(row) else f"{'-':>8}"
            for place, row in enumerate(scores.confusion)
        )
        lines.append(
            f"{name:{width}}{scores.balanced_accuracy:10.1%}{scores.accuracy:10.1%}{recalls}"
            f"{scores.p_value:7.3f}{scores.windows:9}"
        )
    return "\n".join(lines)
