"""The pipelines by name. Reading this table loads no numerical library, so `--help` can list it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from volistep_edge._errors import InputError
from volistep_models._spec import DecisionRule


@dataclass(frozen=True)
class Pipeline:
    """A recipe for a model. `features` and `classifier`, given the number of classes, make its estimators."""

    features: Callable[[], Any]
    classifier: Callable[[int], Any]
    bands_hz: tuple[tuple[float, float], ...] = ((8, 30),)
    window_s: float = 1.0
    rule: DecisionRule = field(default_factory=DecisionRule)


def _csp() -> Any:
    from volistep_training._estimators.csp import CSP
    from volistep_training._estimators.filter_bank import PerBand

    return PerBand(CSP(n_components=6))


def _rcsp() -> Any:
    from volistep_training._estimators.csp import RCSP
    from volistep_training._estimators.filter_bank import PerBand

    return PerBand(RCSP(n_components=6))


def _shrinkage_lda(n_classes: int) -> Any:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[1 / n_classes] * n_classes)


def _linear_svm(n_classes: int) -> Any:
    from sklearn.svm import LinearSVC

    # liblinear penalises the intercept like any weight, unless it is scaled up.
    return LinearSVC(class_weight="balanced", dual=False, intercept_scaling=10)


def _rbf_svm(n_classes: int) -> Any:
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.svm import SVC

    # Log powers all vary by about one, so they need no scaler.
    return OneVsRestClassifier(SVC(gamma="auto", class_weight="balanced"))


PIPELINES = {
    "csp-lda": Pipeline(_csp, _shrinkage_lda),
    "csp-linear-svm": Pipeline(_csp, _linear_svm),
    "csp-rbf-svm": Pipeline(_csp, _rbf_svm),
    "rcsp-lda": Pipeline(_rcsp, _shrinkage_lda),
    "rcsp-linear-svm": Pipeline(_rcsp, _linear_svm),
    "rcsp-rbf-svm": Pipeline(_rcsp, _rbf_svm),
}
DEFAULT_PIPELINE = "rcsp-lda"


def find_pipeline(name: str) -> Pipeline:
    if name not in PIPELINES:
        raise InputError(f"There is no pipeline {name!r}. Choose one of {', '.join(PIPELINES)}.")
    return PIPELINES[name]
