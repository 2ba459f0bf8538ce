"""How well single flashes are told apart. It needs no extra, so a Pi can score its own recordings."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_training._scoring.scores import auc_of
from volistep_training._scoring.table import aligned


@dataclass(frozen=True)
class Flashes:
    """A model's reading of one run. Each array has the shape (n_flashes,)."""

    log_odds: NDArray[np.float64]
    is_target: NDArray[np.bool_]
    is_doubtful: NDArray[np.bool_]

    def where(self, chosen: NDArray[np.bool_]) -> "Flashes":
        return Flashes(self.log_odds[chosen], self.is_target[chosen], self.is_doubtful[chosen])

    def auc(self) -> float | None:
        """Doubtful flashes count too."""
        return auc_of(self.log_odds[self.is_target], self.log_odds[~self.is_target])


@dataclass(frozen=True)
class FlashScores:
    auc: float | None
    targets: int
    nontargets: int
    doubtful_flashes: int

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def joined(runs: Sequence[Flashes]) -> Flashes:
    return Flashes(
        np.concatenate([run.log_odds for run in runs]),
        np.concatenate([run.is_target for run in runs]),
        np.concatenate([run.is_doubtful for run in runs]),
    )


def score_flashes(runs: Sequence[Flashes]) -> FlashScores:
    """AUC is averaged over the runs that have one, and pooled if none has."""
    aucs, pooled = [auc for run in runs if (auc := run.auc()) is not None], joined(runs)
    targets = int(pooled.is_target.sum())
    auc = float(np.mean(aucs)) if aucs else pooled.auc()
    return FlashScores(auc, targets, len(pooled.is_target) - targets, int(pooled.is_doubtful.sum()))


def format_flash_table(rows: Sequence[tuple[str, FlashScores]]) -> str:
    lines = [["Run", "Single-flash AUC", "Targets", "Non-targets", "Doubtful"]]
    for name, scores in rows:
        counts = scores.targets, scores.nontargets, scores.doubtful_flashes
        lines.append([name, "-" if scores.auc is None else f"{scores.auc:.3f}", *map(str, counts)])
    return aligned(lines)
