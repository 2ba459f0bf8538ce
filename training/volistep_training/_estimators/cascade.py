"""Two linear classifiers in cascade, each on the features that a Wilcoxon test picks for it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_softmax
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, ClassifierMixin

from volistep_training._estimators.linear import Candidates
from volistep_training._estimators.search import best_candidate

_SIGNIFICANT_Z = 1.96  # p < 0.05
_LEAST_CANDIDATES = 4  # a classifier needs something to read, even where nothing is significant
_MOST_FEATURES = 40
_MOST_CORRELATION = 0.9
_LEAST_SPREAD = 1e-3

Solver = Callable[[NDArray[np.float64], NDArray[np.intp]], Candidates]


@dataclass(frozen=True, eq=False)
class Stage:
    """A classifier on all the features, with zero weight on those that were not picked.

    Attributes
    ----------
    weights : shape (n_features, n_outcomes)
    bias : shape (n_outcomes,)
    routes : shape (n_outcomes, n_classes)
        1 where a class is reached through an outcome.
    """

    weights: NDArray[np.float64]
    bias: NDArray[np.float64]
    routes: NDArray[np.float64]


class Cascade(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Walk against idle first, and what is not walk is then idle, left or right.

    A class's probability is the product of those along its route. With two classes, or without both walk and
    idle, there is one stage.

    Parameters
    ----------
    solver
        From `linear`. Each stage keeps the candidate that does best on held-out training trials.
    names
        What each label stands for.
    """

    def __init__(self, solver: Solver, names: Sequence[str]) -> None:
        self.solver = solver
        self.names = names

    def fit(self, X: NDArray[np.float64], y: NDArray[np.intp], *, trials: NDArray[np.intp]) -> Self:
        """`X` has shape (n_windows, n_features). `y` and `trials` have shape (n_windows,)."""
        self.classes_ = np.arange(len(self.names))
        each = np.eye(len(self.names))
        plans = [(self.classes_, each)]
        if len(self.names) > 2 and {"idle", "walk"} <= set(self.names):
            idle, walk = self.names.index("idle"), self.names.index("walk")
            rest = np.delete(self.classes_, walk)
            plans = [(np.array([idle, walk]), np.array([1 - each[walk], each[walk]])), (rest, each[rest])]
        self.stages_ = []
        for outcomes, routes in plans:
            members = np.isin(y, outcomes)
            labels = (y[members, None] == outcomes).argmax(axis=1)
            self.stages_.append(Stage(*self._fit_stage(X[members], labels, trials[members]), routes))
        return self

    def decision_function(self, X: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return log probabilities, of shape (n_windows, n_classes)."""
        terms = [log_softmax(X @ stage.weights + stage.bias, axis=1) @ stage.routes for stage in self.stages_]
        logs: NDArray[np.float64] = np.sum(terms, axis=0)
        return logs

    def _fit_stage(
        self, X: NDArray[np.float64], labels: NDArray[np.intp], trials: NDArray[np.intp]
    ) -> Candidates:
        def score_candidates(fitted: NDArray[np.bool_]) -> NDArray[np.float64]:
            weights, bias = self._candidates(X[fitted], labels[fitted], trials[fitted])
            return X[~fitted] @ weights + bias[:, None]

        weights, bias = self._candidates(X, labels, trials)
        best = best_candidate(score_candidates, labels, trials, fallback=len(weights) // 2)
        # A penalty shrinks the scores, and each fold picks its own. Thresholds set on the folds' scores
        # hold for the final model only if all share one scale.
        scores = X @ (weights[best] - weights[best].mean(axis=1, keepdims=True))
        within = np.mean([scores[labels == label].var(axis=0).sum() for label in np.unique(labels)])
        spread = max(np.sqrt(within), _LEAST_SPREAD)
        return weights[best] / spread, bias[best] / spread

    def _candidates(
        self, X: NDArray[np.float64], labels: NDArray[np.intp], trials: NDArray[np.intp]
    ) -> Candidates:
        picked = select_features(X, labels, trials)
        centre, spread = X[:, picked].mean(axis=0), np.maximum(X[:, picked].std(axis=0), _LEAST_SPREAD)
        scaled, bias = self.solver((X[:, picked] - centre) / spread, labels)
        weights = np.zeros((len(scaled), X.shape[1], scaled.shape[2]))
        weights[:, picked] = scaled / spread[:, None]
        return weights, bias - centre @ weights[:, picked]


def select_features(X: NDArray[np.float64], labels: NDArray[np.intp], trials: NDArray[np.intp]) -> list[int]:
    """Return the significant columns, best first, without those that repeat a better one."""
    strengths = rank_sum_z(X, labels, trials)
    order = np.argsort(-strengths, kind="stable")
    order = order[: max(np.count_nonzero(strengths > _SIGNIFICANT_Z), _LEAST_CANDIDATES)]
    scaled = (X[:, order] - X[:, order].mean(axis=0)) / np.maximum(X[:, order].std(axis=0), _LEAST_SPREAD)
    free = np.ones(len(order), dtype=np.bool_)
    picked: list[int] = []
    while free.any() and len(picked) < _MOST_FEATURES:
        best = free.argmax()
        picked.append(int(order[best]))
        free &= np.abs(scaled[:, best] @ scaled) / len(X) <= _MOST_CORRELATION
        free[best] = False
    return picked


def rank_sum_z(
    X: NDArray[np.float64], labels: NDArray[np.intp], trials: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Each column's largest Wilcoxon rank-sum |z| for one class against the others.

    The test counts each trial's mean once: overlapping windows are not independent evidence.
    """
    names, first, sizes = np.unique(trials, return_index=True, return_counts=True)
    ranks = rankdata((names[:, None] == trials) @ X / sizes[:, None], axis=0)
    members = np.unique(labels)[:, None] == labels[first]
    n, inside = len(names), members.sum(axis=1, keepdims=True)
    z = (members @ ranks - inside * (n + 1) / 2) / np.sqrt(inside * (n - inside) * (n + 1) / 12)
    strongest: NDArray[np.float64] = np.abs(z).max(axis=0)
    return strongest
