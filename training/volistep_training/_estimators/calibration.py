"""Turns a classifier's scores into probabilities that mean what they say."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.validation import has_fit_parameter

MAX_FOLDS = 5
# Scores with no information can come out anti-correlated by chance. Never turn a decoder upside down.
_LEAST_SLOPE = 0.01


class CalibratedDecoder(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Features, a classifier, then ``softmax(slope_ * scores + offsets_)``: Platt scaling, for two classes.

    The slope and offsets are fitted on scores of trials that neither the features nor the classifier saw.
    Every class weighs the same, so recording more rest does not change what a threshold means.

    Attributes
    ----------
    classes_ : shape (n_classes,)
    features_, classifier_
        Fitted on all windows.
    held_out_scores_ : shape (n_windows, n_classes)
    slope_
    offsets_ : shape (n_classes,)
    """

    def __init__(self, features: Any, classifier: Any) -> None:
        self.features = features
        self.classifier = classifier

    def fit(self, X: NDArray[np.float32], y: NDArray[np.intp], *, trials: NDArray[np.intp]) -> Self:
        """Fit on two or more trials of each class.

        Parameters
        ----------
        X : shape (n_windows, n_bands, n_channels, n_samples)
        y : shape (n_windows,)
        trials : shape (n_windows,)
            Each window's trial, numbered in order of time. Windows of different trials must not overlap.
        """
        self.classes_, labels = np.unique(y, return_inverse=True)
        folds = calibration_folds(labels, trials)
        scores = np.empty((len(X), len(self.classes_)))
        for fold in np.unique(folds):
            held_out = folds == fold
            features, classifier = self._fit_pipeline(X[~held_out], labels[~held_out], trials[~held_out])
            scores[held_out] = _for_each_class(classifier.decision_function(features.transform(X[held_out])))
        self.held_out_scores_ = scores
        self.calibrate(scores, labels, trials)
        self.features_, self.classifier_ = self._fit_pipeline(X, labels, trials)
        return self

    def calibrate(
        self, scores: NDArray[np.float64], labels: NDArray[np.intp], trials: NDArray[np.intp]
    ) -> None:
        """Fit the slope and offsets to held-out scores, of shape (n_windows, n_classes)."""
        self.slope_, self.offsets_ = _fit_softmax(scores, labels, trials)

    def predict_proba(self, X: NDArray[np.float32]) -> NDArray[np.float64]:
        """Return shape (n_windows, n_classes)."""
        scores = _for_each_class(self.classifier_.decision_function(self.features_.transform(X)))
        probabilities: NDArray[np.float64] = softmax(self.slope_ * scores + self.offsets_, axis=1)
        return probabilities

    def predict(self, X: NDArray[np.float32]) -> NDArray[np.intp]:
        likeliest: NDArray[np.intp] = self.classes_[self.predict_proba(X).argmax(axis=1)]
        return likeliest

    def _fit_pipeline(
        self, X: NDArray[np.float32], labels: NDArray[np.intp], trials: NDArray[np.intp]
    ) -> tuple[Any, Any]:
        features = fit_on_trials(clone(self.features), X, labels, trials)
        return features, fit_on_trials(clone(self.classifier), features.transform(X), labels, trials)


def fit_on_trials(estimator: Any, X: NDArray[Any], y: NDArray[np.intp], trials: NDArray[np.intp]) -> Any:
    """An estimator that chooses a setting of its own asks for `trials`, so as to keep each one whole."""
    return estimator.fit(X, y, **({"trials": trials} if has_fit_parameter(estimator, "trials") else {}))


def calibration_folds(labels: NDArray[np.intp], trials: NDArray[np.intp]) -> NDArray[np.intp]:
    """Give each window a fold, such that a fold holds consecutive whole trials of each class."""
    folds = np.empty(len(labels), dtype=np.intp)
    for label in np.unique(labels):
        members = labels == label
        names, positions = np.unique(trials[members], return_inverse=True)
        if len(names) < 2:
            raise ValueError(f"Class {label} has one trial, and calibration needs two or more.")
        folds[members] = positions * MAX_FOLDS // len(names)
    return folds


def _for_each_class(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """For two classes, scikit-learn gives only the second one's score."""
    return np.column_stack([np.zeros_like(scores), scores]) if scores.ndim == 1 else scores


def _fit_softmax(
    scores: NDArray[np.float64], labels: NDArray[np.intp], trials: NDArray[np.intp]
) -> tuple[float, NDArray[np.float64]]:
    n_classes = scores.shape[1]
    weights = 1 / (n_classes * np.bincount(labels)[labels])
    # Platt's soft targets, counting trials since windows overlap: a few clean trials do not prove certainty.
    fewest_trials = min(len(np.unique(trials[labels == label])) for label in range(n_classes))
    targets = (fewest_trials * np.eye(n_classes)[labels] + 1 / n_classes) / (fewest_trials + 1)

    def loss_and_gradient(parameters: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        logs = log_softmax(parameters[0] * scores + parameters[1:], axis=1)
        residuals = weights[:, None] * (np.exp(logs) - targets)
        loss = -weights @ (targets * logs).sum(axis=1)
        return loss, np.append((residuals * scores).sum(), residuals.sum(axis=0))

    bounds = [(_LEAST_SLOPE, None), *[(None, None)] * n_classes]
    start = np.append(_LEAST_SLOPE, np.zeros(n_classes))
    best = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12).x
    return float(best[0]), best[1:]
