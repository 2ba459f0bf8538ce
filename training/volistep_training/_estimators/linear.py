"""Linear classifiers for a whole range of penalties at once, the strongest penalty first.

Each takes z-scored features of shape (n_windows, n_features) and labels that count from 0, and weighs every
class the same. It returns weights (n_candidates, n_features, n_classes) and biases (n_candidates, n_classes).
"""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import enet_path

Candidates = tuple[NDArray[np.float64], NDArray[np.float64]]

SHRINKAGES = tuple(np.linspace(1, 0, 11))
_L1_SHARES = (0.05, 0.5, 1.0)  # from nearly ridge to lasso
_PENALTIES = np.geomspace(0.5, 0.005, 5)  # of the least that would zero every weight
_LEAST_VARIANCE = 1e-3  # keeps the weights small enough for float32


def regularised_lda(
    X: NDArray[np.float64], labels: NDArray[np.intp], shrinkages: Sequence[float] = SHRINKAGES
) -> Candidates:
    """LDA with the pooled covariance shrunk towards a multiple of the identity (Friedman 1989)."""
    means = np.array([X[labels == label].mean(axis=0) for label in range(labels.max() + 1)])
    deviations = X - means[labels]
    variances, directions = np.linalg.eigh((deviations.T * _balance(labels)) @ deviations)
    share = np.array(shrinkages)[:, None]
    shrunk = np.maximum((1 - share) * variances + share * variances.mean(), _LEAST_VARIANCE)
    weights = (directions / shrunk[:, None, :]) @ directions.T @ means.T
    return weights, -np.einsum("kf,cfk->ck", means, weights) / 2


def elastic_net(X: NDArray[np.float64], labels: NDArray[np.intp]) -> Candidates:
    """Regression on each class's indicator, with a blend of L1 and L2 penalties (Zou and Hastie 2005)."""
    balance = _balance(labels)
    n_classes, centre = labels.max() + 1, balance @ X
    rows = np.sqrt(balance * len(X))[:, None]
    inputs = np.asfortranarray(rows * (X - centre))
    targets = np.asfortranarray(rows * (np.eye(n_classes)[labels] - 1 / n_classes))
    gram = inputs.T @ inputs
    strongest = max(np.abs(inputs.T @ targets).max() / len(X), _LEAST_VARIANCE)
    weights = np.empty((len(_PENALTIES), len(_L1_SHARES), X.shape[1], n_classes))
    with warnings.catch_warnings():
        # A candidate that stopped early is still judged fairly, on held-out trials.
        warnings.simplefilter("ignore", ConvergenceWarning)
        for blend, label in np.ndindex(len(_L1_SHARES), n_classes):
            weights[:, blend, :, label] = enet_path(
                inputs,
                targets[:, label],
                l1_ratio=_L1_SHARES[blend],
                alphas=_PENALTIES * strongest / _L1_SHARES[blend],
                precompute=gram,
                Xy=inputs.T @ targets[:, label],
                check_input=False,
            )[1].T
    stacked = weights.reshape(-1, X.shape[1], n_classes)
    return stacked, -centre @ stacked


def _balance(labels: NDArray[np.intp]) -> NDArray[np.float64]:
    counts = np.bincount(labels)
    shares: NDArray[np.float64] = 1 / (len(counts) * counts[labels])
    return shares
