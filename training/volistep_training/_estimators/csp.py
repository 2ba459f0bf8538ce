"""Common spatial patterns."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted, column_or_1d

from volistep_edge._decoding.matrices import covariances_of
from volistep_training._estimators.covariance import (
    batches,
    ledoit_wolf,
    patterns_of,
    signal_subspace,
    whitener_within,
)
from volistep_training._estimators.diagonalisation import diagonalise_jointly

# Filters give the training data a power near one. This keeps the logarithm of a silent trial finite.
POWER_FLOOR = 1e-12


class CSP(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Common spatial patterns: the log power of the mixtures of channels that best tell classes apart.

    For two classes the filters solve ``C1 w = λ (C1 + C2) w``, and those with λ furthest from one half come
    first (Ramoser et al. 2000). For more, they diagonalise all the class covariances jointly, and are ranked
    by their information about the class (Grosse-Wentrup and Buss 2008). Every class weighs the same, however
    many trials it has. Trials must be band-passed already; their unit does not matter.

    Parameters
    ----------
    n_components
        How many filters to keep. Data of a lower rank gives only as many as its rank.

    Attributes
    ----------
    classes_ : shape (n_classes,)
    filters_ : shape (n_filters, n_channels)
        The most telling first.
    patterns_ : shape (n_filters, n_channels)
        How each filter's source appears at the electrodes.
    """

    def __init__(self, n_components: int = 6) -> None:
        self.n_components = n_components

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the filters.

        Parameters
        ----------
        X : shape (n_trials, n_channels, n_samples)
        y : shape (n_trials,)
        """
        if not isinstance(self.n_components, Integral) or self.n_components < 1:
            raise ValueError(f"n_components is {self.n_components!r}. Give a whole number, 1 or more.")
        trials, labels = _check_trials(X), column_or_1d(y)
        check_consistent_length(trials, labels)
        check_classification_targets(labels)
        classes = np.unique(labels)
        if len(classes) < 2:
            raise ValueError(f"y holds only the class {classes[0]}. Give trials of two or more classes.")

        means = np.array([self._mean_covariances(trials[labels == name]) for name in classes])
        # Shrinkage fills the empty directions too, so the rank is read before it.
        basis = signal_subspace(means[:, 0].mean(axis=0))
        if not len(basis):
            raise ValueError("X is zero throughout. Give trials that hold a signal.")
        filters = solve_filters(means[:, 1], basis)
        patterns = patterns_of(filters, means[:, 1].mean(axis=0))
        # A filter's sign is arbitrary. Fixing it makes fits comparable.
        signs = np.sign(np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1))

        self.classes_ = classes
        self.filters_: NDArray[np.float64] = (signs * filters)[: self.n_components]
        self.patterns_: NDArray[np.float64] = (signs * patterns)[: self.n_components]
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.float64]:
        """Return the natural logarithm of each filter's mean square.

        Parameters
        ----------
        X : shape (n_trials, n_channels, n_samples)

        Returns
        -------
        shape (n_trials, n_filters)
        """
        check_is_fitted(self)
        trials = _check_trials(X)
        if trials.shape[1] != self.filters_.shape[1]:
            raise ValueError(
                f"X has {trials.shape[1]} channels, and the filters were fitted on {self.filters_.shape[1]}."
            )
        power = np.concatenate([np.square(self.filters_ @ batch).mean(axis=2) for batch in batches(trials)])
        features: NDArray[np.float64] = np.log(power + POWER_FLOOR)
        return features

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        tags.target_tags.required = True
        return tags

    def _mean_covariances(self, trials: NDArray[Any]) -> NDArray[np.float64]:
        """Shape (2, n_channels, n_channels): as measured, and regularised."""
        total = np.zeros((2, trials.shape[1], trials.shape[1]))
        for batch in batches(trials):
            empirical = covariances_of(batch)
            total[0] += empirical.sum(axis=0)
            total[1] += self._regularise(batch, empirical).sum(axis=0)
        return total / len(trials)

    def _regularise(self, X: NDArray[np.float64], empirical: NDArray[np.float64]) -> NDArray[np.float64]:
        return empirical


class RCSP(CSP):
    """`CSP` with each trial's covariance shrunk towards a multiple of the identity.

    The amount is that of Ledoit and Wolf (2004), so there is nothing to tune (Lotte and Guan 2011). All
    channels must share one unit. Parameters and attributes are those of `CSP`.
    """

    def _regularise(self, X: NDArray[np.float64], empirical: NDArray[np.float64]) -> NDArray[np.float64]:
        return ledoit_wolf(X, empirical)


def solve_filters(class_means: NDArray[np.float64], basis: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return filters within the span of `basis`, best first, of shape (rank, n_channels).

    Parameters
    ----------
    class_means : shape (n_classes, n_channels, n_channels)
    basis : shape (rank, n_channels)
    """
    whitener = whitener_within(basis, class_means.mean(axis=0))
    return _rank_filters(whitener @ class_means @ whitener.T) @ whitener


def _check_trials(X: ArrayLike) -> NDArray[Any]:
    if len(shape := np.shape(X)) != 3 or 0 in shape:
        raise ValueError(f"X has shape {shape}. Give (n_trials, n_channels, n_samples), none of them 0.")
    trials: NDArray[Any] = check_array(X, allow_nd=True, dtype=(np.float64, np.float32), input_name="X")
    return trials


def _rank_filters(whitened: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return rows of unit length, best first, from class covariances whose mean is the identity."""
    if len(whitened) == 2:
        powers, directions = np.linalg.eigh(whitened[0])
        rows, merit = directions.T, np.abs(powers - 1)
    else:
        # One class alone may lack a direction that the others have.
        whitened = whitened + 1e-9 * np.eye(whitened.shape[1])
        rows = diagonalise_jointly(whitened)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        powers = ((rows @ whitened) * rows).sum(axis=2)
        merit = -np.log(powers).mean(axis=0) / 2 - 3 / 16 * (np.square(powers).mean(axis=0) - 1) ** 2
    ranked: NDArray[np.float64] = rows[np.argsort(-merit, kind="stable")]
    return ranked
