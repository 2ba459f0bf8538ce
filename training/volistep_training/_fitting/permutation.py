"""Whether the labels of whole trials can be predicted at all, and from which part of the scalp.

Refitting a pipeline for each shuffle would take hours. This tests a stand-in on the same windows: ridge
regression on each trial's mean tangent vector. Its held-out predictions are linear in the labels, so one
matrix product refits it for every shuffle.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score

from volistep_training._estimators.tangent import TangentSpace
from volistep_training._fitting.electrodes import REGIONS, in_region
from volistep_training._fitting.windows import Windows

SHUFFLES = 1999

_RIDGE = 2.0
_BLOCKS_A_RUN, _LEAST_BLOCKS, _MOST_BLOCKS = 3, 4, 15


@dataclass(frozen=True)
class Evidence:
    """`region_aucs` are over held-out trials, for each region that has a channel."""

    p_value: float
    region_aucs: dict[str, float]


def weigh_evidence(windows: Windows, labels: NDArray[np.intp], channels: Sequence[str]) -> Evidence:
    """`labels` has one class number for each window."""
    chosen = np.flatnonzero(windows.usual & windows.settled(labels))
    _, firsts, owners = np.unique(windows.trials[chosen], return_index=True, return_inverse=True)
    classes, runs = labels[chosen[firsts]], windows.runs[chosen[firsts]]
    blocks = min(max(_LEAST_BLOCKS, _BLOCKS_A_RUN * len(np.unique(runs))), _MOST_BLOCKS)
    # Runs differ anyway, so labels are compared within each, unless no run holds two classes.
    if all(len(np.unique(classes[runs == run])) == 1 for run in runs):
        runs = np.zeros_like(runs)
    targets = np.eye(labels.max() + 1)[classes]

    def predictor(columns: Sequence[int]) -> NDArray[np.float64]:
        vectors = TangentSpace().fit_transform(windows.signals_uv[:, :, columns])[chosen]
        means = np.array([vectors[owners == trial].mean(axis=0) for trial in range(len(firsts))])
        return _held_out_predictor(_centred(means, runs), blocks)

    aucs = {}
    for region in REGIONS:
        if names := in_region(channels, region):
            predicted = predictor([channels.index(name) for name in names]) @ _centred(targets, runs)
            aucs[region] = float(roc_auc_score(targets, predicted))
    return Evidence(_p_value(predictor(range(len(channels))), _centred(targets, runs), runs), aucs)


def _centred(values: NDArray[np.float64], runs: NDArray[np.intp]) -> NDArray[np.float64]:
    centred = values.copy()
    for run in np.unique(runs):
        centred[runs == run] -= values[runs == run].mean(axis=0)
    return centred


def _held_out_predictor(means: NDArray[np.float64], blocks: int) -> NDArray[np.float64]:
    """Return the (n_trials, n_trials) matrix that predicts each block's labels from the other blocks'."""
    kernel = means @ means.T
    ridge = _RIDGE * np.trace(kernel) / means.shape[1] + 1e-12
    predictor = np.zeros_like(kernel)
    for held_out in np.array_split(np.arange(len(means)), blocks):
        kept = np.setdiff1d(np.arange(len(means)), held_out)
        fitted = kernel[np.ix_(kept, kept)] + ridge * np.eye(len(kept))
        predictor[np.ix_(held_out, kept)] = np.linalg.solve(fitted, kernel[np.ix_(kept, held_out)]).T
    return predictor


def _p_value(predictor: NDArray[np.float64], targets: NDArray[np.float64], runs: NDArray[np.intp]) -> float:
    orders = np.tile(np.arange(len(runs)), (SHUFFLES + 1, 1))
    random = np.random.default_rng(0)
    for run in np.unique(runs):
        orders[1:, runs == run] = random.permuted(orders[1:, runs == run], axis=1)
    shuffled = targets[orders]
    predicted = predictor @ shuffled
    agreements = (predicted * shuffled).sum(axis=(1, 2)) / (np.linalg.norm(predicted, axis=(1, 2)) + 1e-300)
    return float(np.mean(agreements >= agreements[0] - 1e-9))
