"""What a P300 training's scores mean, in plain words."""

import math

from volistep_training._fitting.verdict import Verdict
from volistep_training._p300.dealing import MenuScores
from volistep_training._p300.scores import FlashScores

_HIGHEST_P = 0.01
_LEAST_AUC = 0.55
_GOOD_RIGHT_SHARE = 0.8
_GOOD_WRONG_SHARE = 0.05
# In cross-validation each pair of epochs meets twice, once on either side of the split.
_VARIANCE_FACTOR = 2.0


def p_value_of(scores: FlashScores) -> float:
    """How often useless labels would give so high a cross-validated AUC, by Mann and Whitney's test."""
    variance = (scores.targets + scores.nontargets + 1) / (12 * scores.targets * scores.nontargets)
    return math.erfc(((scores.auc or 0.5) - 0.5) / math.sqrt(2 * _VARIANCE_FACTOR * variance)) / 2


def judge(scores: FlashScores, menus: MenuScores) -> Verdict:
    if p_value_of(scores) > _HIGHEST_P or (scores.auc or 0) < _LEAST_AUC:
        return Verdict(
            "chance",
            "No better than chance: this model cannot be shown to tell targets from other flashes. Check the "
            "electrodes, have the wearer count the flashes of the target, and record a longer calibration.",
        )
    found = f"With held-out flashes dealt into rounds, {menus}."
    if menus.right >= _GOOD_RIGHT_SHARE * menus.menus and menus.wrong <= _GOOD_WRONG_SHARE * menus.menus:
        return Verdict("good", f"Good enough for the menu, with someone in attendance. {found}")
    return Verdict("practise", f"Practise more: better than chance, but the menu will often fail. {found}")
