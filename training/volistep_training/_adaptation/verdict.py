"""What a heel-strike training's scores mean, in plain words."""

import math

import numpy as np

from volistep_training._adaptation.scores import Readings, StrikeScores, balanced_accuracy
from volistep_training._fitting.verdict import Verdict

_SHUFFLES = 500
# In cross-validation each pair of steps meets twice, which shuffling fixed answers does not show.
_VARIANCE_FACTOR = 2.0
_HIGHEST_P = 0.01
_LEAST_MARGIN = 0.1  # over chance
_GOOD_FOLLOWED_SHARE = 0.6
_GOOD_UNASKED_PER_MINUTE = 0.25


def p_value_of(readings: Readings) -> float:
    """How often shuffled labels fit the held-out answers as well. A block's steps of a class move as one."""
    strikes, scored, n_classes = readings.strikes, readings.scored, len(readings.strikes.classes)
    keys, groups = np.unique((strikes.blocks * n_classes + strikes.labels)[scored], return_inverse=True)
    labels, predicted = keys % n_classes, readings.probabilities[scored].argmax(axis=1)
    shuffler = np.random.default_rng(0)
    orders = [labels, *(shuffler.permutation(labels) for _ in range(_SHUFFLES))]
    accuracies = np.array([balanced_accuracy(order[groups], predicted, n_classes) for order in orders])
    spread = math.sqrt(2 * _VARIANCE_FACTOR * accuracies[1:].var())
    return math.erfc((accuracies[0] - 1 / n_classes) / spread) / 2 if spread > 1e-9 else 1.0


def judge(scores: StrikeScores, p_value: float) -> Verdict:
    if p_value > _HIGHEST_P or (scores.accuracy or 0) < scores.chance + _LEAST_MARGIN:
        return Verdict(
            "chance",
            "No better than chance: this model cannot be shown to tell the steps apart. "
            "Check the electrodes, and record more blocks of walking.",
        )
    if not (asked := scores.requests):
        return Verdict(
            "practise", "Better than chance. It serves analysis: only a pace model sets the speed."
        )
    found = (
        f"On held-out blocks it followed {asked.followed} of {asked.changes} changes of pace, and asked for "
        f"{asked.unasked} more in {asked.walking_minutes:.1f} min."
    )
    if (
        asked.followed >= _GOOD_FOLLOWED_SHARE * asked.changes
        and asked.unasked <= _GOOD_UNASKED_PER_MINUTE * asked.walking_minutes
    ):
        return Verdict("good", f"Good enough to set the speed, with someone in attendance. {found}")
    return Verdict("practise", f"Better than chance, but not yet reliable enough to set the speed. {found}")
