"""Fits a decoder, and finds what it would say of windows that it had not been fitted on."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from sklearn.base import clone

from volistep_edge._errors import InputError
from volistep_training._estimators.calibration import CalibratedDecoder, calibration_folds, fit_on_trials
from volistep_training._fitting.windows import Windows
from volistep_training._scoring.scores import SLACK_S

# The default's thresholds were measured with these blocks. Whole runs held out would need lower ones.
_BLOCKS_A_RUN = 3
_BLOCKS_OF_ONE_RUN = 4
_MOST_FOLDS = 12


def fit_refitting(
    decoder: CalibratedDecoder, windows: Windows, labels: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Fit by the decoder's own folds. Return held-out probabilities, shape (n_windows, n_classes)."""
    decoder.fit(windows.signals_uv, labels, trials=windows.trials)
    return _probabilities(decoder, decoder.held_out_scores_)


def fit_sharing(
    decoder: CalibratedDecoder, windows: Windows, labels: NDArray[np.intp], window_s: float
) -> NDArray[np.float64]:
    """The same for features that read no labels, which all folds can share. A row may be NaN.

    These windows may reach back into the trial before, so those that overlap a held-out one are set aside.
    """
    usual, trials = windows.usual, windows.trials
    signals_uv = windows.signals_uv if usual.all() else windows.signals_uv[usual]
    decoder.classes_ = np.unique(labels)
    decoder.features_ = fit_on_trials(clone(decoder.features), signals_uv, labels[usual], trials[usual])
    vectors = decoder.features_.transform(windows.signals_uv)
    decoder.classifier_ = clone(decoder.classifier).fit(vectors, labels, usual)
    for split in (_blocks, _blocks_of_each_class):
        scores = np.full((len(labels), len(decoder.classes_)), np.nan)
        for held_out in split(windows, labels):
            kept = ~_overlapping(windows, held_out, window_s)
            if held_out.any() and len(np.unique(labels[kept & usual])) == len(decoder.classes_):
                classifier = clone(decoder.classifier).fit(vectors[kept], labels[kept], usual[kept])
                scores[held_out] = 0  # of two classes, only the second has a score
                columns = len(classifier.coef_)
                scores[held_out, -columns:] = classifier.decision_function(vectors[held_out]).reshape(
                    -1, columns
                )
        known = ~np.isnan(scores[:, 0])
        if len(np.unique(labels[known])) == len(decoder.classes_):
            settled = known & windows.settled(labels)
            chosen = settled if len(np.unique(labels[settled])) == len(decoder.classes_) else known
            decoder.calibrate(scores[chosen], labels[chosen], trials[chosen])
            return _probabilities(decoder, scores)
    raise InputError(
        "The trials are too few, or too close together, to hold any out for setting the thresholds. "
        "Record more, of 4 s or longer."
    )


def _probabilities(decoder: CalibratedDecoder, scores: NDArray[np.float64]) -> NDArray[np.float64]:
    probabilities: NDArray[np.float64] = softmax(decoder.slope_ * scores + decoder.offsets_, axis=1)
    return probabilities


def _blocks(windows: Windows, labels: NDArray[np.intp]) -> Iterator[NDArray[np.bool_]]:
    runs = np.unique(windows.runs)
    blocks = [
        block
        for run in runs
        for block in np.array_split(
            np.unique(windows.trials[windows.usual & (windows.runs == run)]),
            _BLOCKS_A_RUN if len(runs) > 1 else _BLOCKS_OF_ONE_RUN,
        )
    ]
    for first in range(min(len(blocks), _MOST_FOLDS)):
        yield np.isin(windows.trials, np.concatenate(blocks[first::_MOST_FOLDS]))


def _blocks_of_each_class(windows: Windows, labels: NDArray[np.intp]) -> Iterator[NDArray[np.bool_]]:
    folds = np.full(len(labels), -1)
    folds[windows.usual] = calibration_folds(labels[windows.usual], windows.trials[windows.usual])
    return (folds == fold for fold in range(folds.max() + 1))


def _overlapping(windows: Windows, held_out: NDArray[np.bool_], window_s: float) -> NDArray[np.bool_]:
    """Mark each window that shares a sample with a held-out window, or with a held-out trial."""
    near = held_out.copy()
    for trial in np.unique(windows.trials[held_out]):
        first, last = np.flatnonzero(windows.trials == trial)[[0, -1]]
        begins_s = windows.ends_s[first] - max(window_s, windows.elapsed_s[first])
        near |= (
            (windows.runs == windows.runs[first])
            & (windows.ends_s > begins_s + SLACK_S)
            & (windows.ends_s < windows.ends_s[last] + window_s + windows.hop_s - SLACK_S)
        )
    return near
