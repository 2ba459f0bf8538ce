"""From the log-odds of single flashes to one choice, or to none.

Five hypotheses are weighed: the wearer attends to one of the four options, or is not looking. A calibrated
model's log-odds are normal with deviation d, about +d²/2 for a target and -d²/2 otherwise, where d is its
separation. On another day all of them may lie higher or lower together, and that offset is integrated out.

Not looking means that all flashes read alike: as non-targets, or as EEG with no response in it, or anything
between. The two differ, since in calibration a non-target's epoch overlaps the responses to nearby targets.
"""

import math
from dataclasses import dataclass

import numpy as np

from volistep_edge._decoding.decision import log_odds
from volistep_edge._decoding.engine import open_engine
from volistep_edge._menu.layout import FLASHES, GROUPS, OPTIONS
from volistep_models._file import ModelFile

LOOKING_ODDS = 10.0  # the least that any choice needs against "not looking"
EARLY_SHARE = 0.98  # of the options' probability, needed to stop early

_LEAST_FLASHES_OF_A_GROUP = 2
# Levels count from a non-target's mean in calibration, at 0, to a target's, at 1.
_TARGET_LEVEL = 0.8  # a model fits later days less well, and expecting too much costs more than too little
_OFFSET_SD = 0.1
_OUTLIER_SD = 1.5  # past its class's mean, a flash counts for no more


@dataclass(frozen=True)
class Readings:
    """What a model's log-odds are like: d, and their value for an epoch with no response in it."""

    separation: float
    silent_log_odds: float


def readings_of(model: ModelFile) -> Readings:
    """Ask a P300 model what it makes of silence. Its score is odd in the signal, so noise averages out."""
    spec = model.spec
    assert spec.locking is not None
    silence = np.zeros((1, *spec.windowing.window_shape), np.float32)
    probability = open_engine(model, silence).infer()[spec.classes.index("target")]
    return Readings(spec.locking.separation, log_odds(probability))


class Chooser:
    """One menu. Without `early_stopping` it takes all its rounds, and then the highest sum of scores.

    Attributes
    ----------
    flashes, ignored
        How many have been added, and how many of them were doubtful.
    choice
        Empty until the menu is over, and also then if nothing was chosen.
    """

    def __init__(self, readings: Readings, *, early_stopping: bool = True) -> None:
        self._distance = readings.separation**2
        self._largest = self._distance / 2 + _OUTLIER_SD * readings.separation
        silent = readings.silent_log_odds / self._distance + 0.5 if self._distance else 0.0
        self._inattentive_levels = min(silent, 0.0), max(silent, 0.0)
        # Overlapping epochs are not quite independent. That overstates a sharp model's evidence the most,
        # and such a model can spare the few more flashes.
        self._looking_odds = LOOKING_ODDS * max(1.0, readings.separation) ** 3
        self._early_stopping = early_stopping
        self._sums = dict.fromkeys(GROUPS, 0.0)
        self._counts = dict.fromkeys(GROUPS, 0)
        self.flashes = self.ignored = 0
        self.is_over = False
        self.choice = ""

    def add(self, group: str, reading: float | None) -> None:
        """Count a flash by its log-odds. None stands for a doubtful epoch, which is no evidence."""
        if self.is_over:
            return
        self.flashes += 1
        if reading is None:
            self.ignored += 1
        else:
            self._sums[group] += min(max(reading, -self._largest), self._largest)
            self._counts[group] += 1
        is_last = self.flashes == FLASHES
        if is_last or self._early_stopping:
            self.choice = self._winner(least_share=0.0 if is_last else EARLY_SHARE)
        self.is_over = is_last or bool(self.choice)

    def probabilities(self) -> dict[str, float]:
        """Of each option, and under `none` of not looking, which starts as likely as all of them together."""
        logs = {option: self._log_likelihood_of(option) - math.log(len(OPTIONS)) for option in OPTIONS}
        logs["none"] = self._log_likelihood_of_not_looking()
        highest = max(logs.values())
        weights = {name: math.exp(value - highest) for name, value in logs.items()}
        total = sum(weights.values())
        return {name: weight / total for name, weight in weights.items()}

    def _winner(self, *, least_share: float) -> str:
        if min(self._counts.values()) < _LEAST_FLASHES_OF_A_GROUP:
            return ""
        probabilities = self.probabilities()
        not_looking = probabilities.pop("none")
        best = max(probabilities, key=probabilities.__getitem__)
        is_looking = probabilities[best] >= self._looking_odds * not_looking
        return best if is_looking and probabilities[best] >= least_share * (1 - not_looking) else ""

    def _log_likelihood_of(self, attended: str) -> float:
        levels = {group: _TARGET_LEVEL * (attended in options) for group, options in GROUPS.items()}
        return self._log_likelihood(levels)

    def _log_likelihood_of_not_looking(self) -> float:
        """At the level that fits best, which is the cautious choice."""
        spread = sum(self._counts.values()) * self._distance
        seen = sum(self._sums.values()) / spread + 0.5 if spread else 0.0
        lowest, highest = self._inattentive_levels
        return self._log_likelihood(dict.fromkeys(GROUPS, min(max(seen, lowest), highest)))

    def _log_likelihood(self, levels: dict[str, float]) -> float:
        """Of each group's flashes lying at its level, against all being non-targets."""
        fit = unexplained = spread = 0.0
        for group, level in levels.items():
            own_spread = self._counts[group] * self._distance
            fit += level * (self._sums[group] + (1 - level) * own_spread / 2)
            unexplained += self._sums[group] + (0.5 - level) * own_spread
            spread += own_spread
        return fit + (unexplained * _OFFSET_SD) ** 2 / (1 + spread * _OFFSET_SD**2) / 2
