"""What the chain hands to the control logic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_SUREST = 1 - 1e-6  # float32 tells nothing surer apart


@dataclass(slots=True)
class Decision:
    """The decoder's reading of one window.

    Attributes
    ----------
    time_s
        The window's end, or the event that it is locked to, from the stream's start.
    probabilities
        In the order of the model's classes.
    doubt
        Empty, or why this window may not start motion.
    doubt_going_on
        Empty, or why this window counts towards ending a walk.
    """

    time_s: float
    probabilities: Sequence[float]
    doubt: str = ""
    doubt_going_on: str = ""


def are_probabilities(values: Sequence[float]) -> bool:
    return 0.999 < sum(values) < 1.001 and min(values) >= 0  # false for NaN too


def log_odds(probability: float) -> float:
    probability = min(max(probability, 1 - _SUREST), _SUREST)
    return math.log(probability / (1 - probability))
