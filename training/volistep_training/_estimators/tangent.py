"""Covariances as points in the tangent space at their mean (Barachant et al. 2012), and their classifier."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.linear_model import LogisticRegression

from volistep_edge._decoding.matrices import covariances_of, map_eigenvalues, whiten
from volistep_training._estimators.covariance import band_covariances, batches, signal_subspace

MOST_COMPONENTS = 16  # a window of a narrow band holds too few independent samples for more
SHRINKAGE = 0.01  # of the mean eigenvalue. It bounds the condition number, on which the graph relies
LEAST_POWER = 1e-6

_MEAN_STEPS = 3
_MOST_MEAN_WINDOWS = 400
_RIDGE = 0.25  # of the features' mean variance within a class
_MOST_UNUSUAL_SHARE = 0.2  # of a class's weight
_PRIOR_SHARE = 0.15


def signal_basis(means: NDArray[np.float64], most: int | None = None) -> NDArray[np.float64]:
    """Return orthonormal rows for each band, (n_bands, rank, n_channels): at `most` the strongest."""
    n_bands, n_channels, _ = means.shape
    rank = max(1, min(most or n_channels, *(len(signal_subspace(mean)) for mean in means)))
    if rank == n_channels:
        return np.tile(np.eye(n_channels), (n_bands, 1, 1))
    return np.linalg.eigh(means)[1][..., -rank:].swapaxes(-1, -2)


def inverse_root(matrices: NDArray[np.float64]) -> NDArray[np.float64]:
    return map_eigenvalues(matrices, lambda values: values**-0.5)


def fit_whitening(covariances: NDArray[np.float64], most: int | None = None) -> NDArray[np.float64]:
    """Return shape (n_bands, rank, n_channels), which turns the Riemannian mean into the identity."""
    basis = signal_basis(covariances.mean(axis=0), most)
    inside = whiten(covariances[:: -(-len(covariances) // _MOST_MEAN_WINDOWS)], basis)
    mean = inside.mean(axis=0)
    inside += LEAST_POWER * mean
    for _ in range(_MEAN_STEPS):
        step = map_eigenvalues(whiten(inside, inverse_root(mean)), _safe_log).mean(axis=0)
        mean = whiten(map_eigenvalues(step, np.exp), map_eigenvalues(mean, np.sqrt))
    return inverse_root(mean) @ basis


def _safe_log(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.log(np.maximum(values, SHRINKAGE))


def upper_triangle(rank: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return positions in a flattened matrix, and the weights with which they keep its norm."""
    rows, columns = np.triu_indices(rank)
    return rows * rank + columns, np.where(rows == columns, 1, np.sqrt(2))


def tangent_vectors(whitened: NDArray[np.float64]) -> NDArray[np.float64]:
    """From shape (n_windows, n_bands, rank, rank) to (n_windows, n_bands * rank * (rank + 1) / 2)."""
    logs = map_eigenvalues(
        whitened, lambda values: np.log(values + SHRINKAGE * values.mean(-1, keepdims=True) + LEAST_POWER)
    )
    positions, weights = upper_triangle(whitened.shape[-1])
    return (logs.reshape(*logs.shape[:2], -1)[..., positions] * weights).reshape(len(logs), -1)


class TangentSpace(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """The logarithm of each band's whitened covariance. It reads no labels.

    Attributes
    ----------
    whitening_ : shape (n_bands, rank, n_channels)
    """

    def fit(self, X: NDArray[np.float32], y: object = None) -> Self:
        self.whitening_ = fit_whitening(band_covariances(X[::4]), MOST_COMPONENTS)
        return self

    def transform(self, X: NDArray[np.float32]) -> NDArray[np.float64]:
        return np.vstack([tangent_vectors(covariances_of(self.whitening_ @ batch)) for batch in batches(X)])


class RidgeLogistic(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Logistic regression whose scores vary by 1 within a class, and average 0 in the first.

    That common scale lets a threshold found on held-out folds serve the model of all the data.

    Parameters
    ----------
    prior : shape (n_features,)
        A direction from other people, towards which that of two classes is turned a little.
    """

    def __init__(self, prior: NDArray[np.float64] | None = None) -> None:
        self.prior = prior

    def fit(
        self, X: NDArray[np.float64], y: NDArray[np.intp], usual: NDArray[np.bool_] | None = None
    ) -> Self:
        """Rows that are not `usual`, such as artefacts, count for little and do not set the scale."""
        usual = np.ones(len(X), dtype=np.bool_) if usual is None else usual
        self.classes_, labels = np.unique(y, return_inverse=True)
        groups = [X[usual & (labels == label)] for label in range(len(self.classes_))]
        ridge = _RIDGE * np.mean([group.var(axis=0) for group in groups]) + LEAST_POWER
        weights = 1 / np.bincount(labels[usual])[labels]
        weights[~usual] *= min(1, _MOST_UNUSUAL_SHARE / max(weights[~usual].sum(), LEAST_POWER))
        weights /= np.bincount(labels, weights)[labels] * len(groups)
        coef = LogisticRegression(C=1 / ridge, tol=1e-5, max_iter=2000).fit(X, labels, weights).coef_
        if self.prior is not None:
            own, prior = coef / np.linalg.norm(coef), self.prior / np.linalg.norm(self.prior)
            coef = (1 - _PRIOR_SHARE) * own + _PRIOR_SHARE * prior
        variance = np.mean([(group @ coef.T).var(axis=0) for group in groups])
        self.coef_ = coef / np.sqrt(variance + LEAST_POWER * np.square(coef).sum() + np.finfo(float).tiny)
        self.intercept_ = -self.coef_ @ groups[0].mean(axis=0)
        return self

    def decision_function(self, X: NDArray[np.float64]) -> NDArray[np.float64]:
        scores: NDArray[np.float64] = X @ self.coef_.T + self.intercept_
        return scores[:, 0] if len(self.coef_) == 1 else scores
