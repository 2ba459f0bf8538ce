"""Turns a decoder's scores into the log-odds that the menu adds up."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_SEPARATION_RANGE = (0.01, 10.0)  # a useless model keeps the order of its scores; float32 ends at the top


@dataclass(frozen=True)
class Calibration:
    """Log-odds, for classes that are equally likely, are `slope * (score - middle)`."""

    slope: float
    middle: float
    separation: float

    def probabilities(self, scores: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of a target."""
        targets: NDArray[np.float64] = (1 + np.tanh(self.slope * (scores - self.middle) / 2)) / 2
        return targets


def calibrate(held_out_scores: NDArray[np.float64], is_target: NDArray[np.bool_]) -> Calibration:
    """Fit two normal distributions of one width."""
    targets, nontargets = held_out_scores[is_target], held_out_scores[~is_target]
    deviation = float(np.sqrt((targets.var(ddof=1) + nontargets.var(ddof=1)) / 2)) or 1.0
    separation = float(np.clip((targets.mean() - nontargets.mean()) / deviation, *_SEPARATION_RANGE))
    return Calibration(separation / deviation, float(targets.mean() + nontargets.mean()) / 2, separation)
