"""Chooses a setting by cross-validation over whole trials, inside the data that `fit` was given."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax
from scipy.stats import rankdata

from volistep_training._estimators.calibration import calibration_folds

# From a mask of the windows to fit on, to scores of the rest: (n_candidates, n_windows_left, n_classes).
ScoreCandidates = Callable[[NDArray[np.bool_]], NDArray[np.float64]]


def best_candidate(
    score_candidates: ScoreCandidates, labels: NDArray[np.intp], trials: NDArray[np.intp], *, fallback: int
) -> int:
    """Return the first candidate with the best held-out AUC, or `fallback` if a class has only one trial.

    Parameters
    ----------
    labels, trials : shape (n_windows,)
        Labels count from 0.
    """
    classes = np.unique(labels)
    if min(len(np.unique(trials[labels == label])) for label in classes) < 2:
        return fallback
    folds = calibration_folds(labels, trials)
    scores = np.concatenate([score_candidates(folds != fold) for fold in np.unique(folds)], axis=1)
    labels = labels[np.argsort(folds, kind="stable")]
    ranks = rankdata(log_softmax(scores, axis=2), axis=1)
    # A class's AUC against the others, less a half, is its members' mean rank above the others', over n.
    merit = sum(
        ranks[:, labels == label, label].mean(axis=1) - ranks[:, labels != label, label].mean(axis=1)
        for label in classes
    )
    return int(np.argmax(merit))
