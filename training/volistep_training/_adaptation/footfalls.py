"""What the accelerometer alone makes of the labels. It needs no extra.

Footfalls shake the electrodes, so a decoder can score well without reading the brain at all.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_edge._recordings.recording import Recording
from volistep_training._adaptation.strikes import Fold, Strikes

_BINS = 10
_PAST_STEPS = 5
_SHRINKAGE = 0.05
_FLOOR_G = 1e-3

Floats = NDArray[np.float64]


def predict_from_footfalls(
    recordings: Sequence[Recording], strikes: Strikes, folds: Sequence[Fold], window_s: float
) -> NDArray[np.intp]:
    """Cross-validate shrinkage LDA, and return each strike's class.

    It reads what the device has by the epoch's end: the movement during it, and the last steps' times.
    """
    features = np.vstack(
        [
            np.hstack([_movement(recording, times_s, window_s), _timing(times_s)])
            for run, recording in enumerate(recordings)
            for times_s in [strikes.times_s[strikes.runs == run]]
        ]
    )
    predicted = np.zeros(len(features), np.intp)
    for fitted, tested in folds:
        predicted[tested] = _lda(features[fitted], strikes.labels[fitted], features[tested])
    return predicted


def _movement(recording: Recording, times_s: Floats, window_s: float) -> Floats:
    assert recording.acceleration_g is not None
    size = round(window_s * recording.info.rate_hz)
    samples = np.rint(times_s * recording.info.rate_hz).astype(np.intp)[:, None] + np.arange(size)
    epochs_g = np.nan_to_num(recording.acceleration_g.take(samples, axis=0, mode="clip"), posinf=0, neginf=0)
    # Without the run's gravity, which changes with how the headset sits.
    epochs_g -= epochs_g.mean(axis=(0, 1))
    bins_g = [each.mean(axis=1) for each in np.array_split(epochs_g, min(_BINS, size), axis=1)]
    return np.hstack([*bins_g, np.log(epochs_g.std(axis=1) + _FLOOR_G)], dtype=np.float64)


def _timing(times_s: Floats) -> Floats:
    logs = np.log(np.minimum(np.diff(times_s, prepend=-np.inf), LONGEST_STEP_S))
    earlier = logs[np.maximum(np.arange(len(logs))[:, None] - np.arange(1, _PAST_STEPS + 1), 0)]
    changes = logs[:, None] - earlier
    return np.column_stack([logs, np.square(logs), changes, np.abs(changes)])


def _lda(features: Floats, labels: NDArray[np.intp], tested: Floats) -> NDArray[np.intp]:
    means = np.array([features[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    covariance = np.cov(features - means[labels], rowvar=False)
    covariance += np.diag(_SHRINKAGE * covariance.diagonal() + 1e-12)
    weights = np.linalg.solve(covariance, means.T)
    likeliest: NDArray[np.intp] = (tested @ weights - (means * weights.T).sum(axis=1) / 2).argmax(axis=1)
    return likeliest
