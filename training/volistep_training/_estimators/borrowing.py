"""CSP whose class covariances borrow from other people's recordings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from volistep_training._estimators.covariance import band_covariances, batches, signal_subspace
from volistep_training._estimators.csp import POWER_FLOOR, solve_filters
from volistep_training._estimators.linear import regularised_lda
from volistep_training._estimators.search import best_candidate

_N_FILTERS = 6
_SEARCH_SHRINKAGE = 0.1
_LOADING = 1e-6  # a class with few windows, or an average reference, must still have an inverse


@dataclass(frozen=True, eq=False)
class Others:
    """Other people's recordings, as far as spatial filters need them.

    Attributes
    ----------
    covariances : shape (n_recordings, n_bands, n_classes, n_channels, n_channels)
        Each class's mean, scaled so that a recording's classes have a mean trace of one.
    windows : shape (n_recordings, n_classes)
        How many windows lie behind each mean. It is 0 where a recording lacks the class.
    """

    covariances: NDArray[np.float64]
    windows: NDArray[np.intp]


class _BorrowingCSP(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Reads a graph's input with one band. How much to borrow is chosen on held-out training trials.

    Attributes
    ----------
    setting_
        The chosen entry of `_SETTINGS`: how much to borrow, and how much to shrink towards the identity.
    filters_ : shape (n_filters, n_channels)
    """

    _SETTINGS: Sequence[tuple[float, float]]

    def __init__(self, others: Others) -> None:
        self.others = others

    def fit(self, X: NDArray[np.float32], y: NDArray[np.intp], *, trials: NDArray[np.intp]) -> Self:
        each = band_covariances(X[:, 0])

        def score_candidates(fitted: NDArray[np.bool_]) -> NDArray[np.float64]:
            scores = []
            for filters in self._solve(each[fitted], y[fitted], self._SETTINGS):
                features = np.log(np.abs(((filters @ each) * filters).sum(axis=2)) + POWER_FLOOR)
                weights, bias = regularised_lda(features[fitted], y[fitted], [_SEARCH_SHRINKAGE])
                scores.append(features[~fitted] @ weights[0] + bias)
            return np.array(scores)

        best = best_candidate(score_candidates, y, trials, fallback=len(self._SETTINGS) // 2)
        self.setting_ = self._SETTINGS[best]
        (self.filters_,) = self._solve(each, y, [self.setting_])
        return self

    def transform(self, X: NDArray[np.float32]) -> NDArray[np.float64]:
        power = [np.square(self.filters_ @ batch).mean(axis=2) for batch in batches(X[:, 0])]
        features: NDArray[np.float64] = np.log(np.concatenate(power) + POWER_FLOOR)
        return features

    def _solve(
        self, each: NDArray[np.float64], y: NDArray[np.intp], settings: Sequence[tuple[float, float]]
    ) -> list[NDArray[np.float64]]:
        own = np.array([each[y == label].mean(axis=0) for label in range(y.max() + 1)])
        basis, scale = signal_subspace(own.mean(axis=0)), np.trace(own.mean(axis=0))
        weights = self._weigh(own / scale, np.bincount(y))
        theirs = scale * np.einsum("rk,rkcd->kcd", weights, self.others.covariances[:, 0])
        filters = []
        for borrowing, shrinkage in settings:
            total = 1 - borrowing + borrowing * weights.sum(axis=0)
            mixed = ((1 - borrowing) * own + borrowing * theirs) / total[:, None, None]
            filters.append(solve_filters(_shrink(mixed, shrinkage), basis)[:_N_FILTERS])
        return filters

    def _weigh(self, own: NDArray[np.float64], windows: NDArray[np.intp]) -> NDArray[np.float64]:
        """Each recording's weight in each class, shape (n_recordings, n_classes). The wearer's is one."""
        raise NotImplementedError


class CompositeCSP(_BorrowingCSP):
    """Borrows most from the recordings nearest the wearer's, by Kullback-Leibler divergence (Kang 2009)."""

    _SETTINGS = tuple((borrowing, 0.0) for borrowing in (0.9, 0.7, 0.5, 0.3, 0.1))

    def _weigh(self, own: NDArray[np.float64], windows: NDArray[np.intp]) -> NDArray[np.float64]:
        identity = np.eye(own.shape[1])
        loading = _LOADING * identity
        ratios = np.linalg.solve(own + loading, self.others.covariances[:, 0] + loading)
        divergence = np.einsum("rkcc->rk", ratios - identity) - np.linalg.slogdet(ratios)[1]
        nearness = (self.others.windows > 0) / np.maximum(divergence, _LOADING)
        weights: NDArray[np.float64] = nearness / nearness.sum(axis=0)
        return weights


class GenericLearningCSP(_BorrowingCSP):
    """Pools the others' windows with the wearer's, then shrinks towards the identity (Lu 2009)."""

    _SETTINGS = tuple(
        (borrowing, shrinkage) for borrowing in (0.5, 0.1, 0.01) for shrinkage in (0.1, 0.01, 0.0)
    )

    def _weigh(self, own: NDArray[np.float64], windows: NDArray[np.intp]) -> NDArray[np.float64]:
        return self.others.windows / windows


def _shrink(matrices: NDArray[np.float64], share: float) -> NDArray[np.float64]:
    levels = np.einsum("kcc->k", matrices)[:, None, None] / matrices.shape[1]
    shrunk: NDArray[np.float64] = (1 - share) * matrices + share * levels * np.eye(matrices.shape[1])
    return shrunk
