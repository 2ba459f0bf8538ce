"""The pipelines by name. Reading this table loads no numerical library, so `--help` can list it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from volistep_edge._errors import InputError
from volistep_models._spec import DecisionRule

if TYPE_CHECKING:
    from volistep_training._estimators.borrowing import Others


@dataclass(frozen=True)
class Setting:
    """What an estimator may know beside the windows that it is fitted on."""

    classes: tuple[str, ...]
    channels: tuple[str, ...]
    rate_hz: float
    others: "Others | None" = None
    prior: Any = None  # a generic model's direction, shape (n_features,)


@dataclass(frozen=True)
class Pipeline:
    """A recipe for a model. `features` and `classifier` make its estimators.

    One that `borrows` needs other people's recordings. One that `keeps_rule` uses `rule` unless a rate of
    false starts is asked for. One that `shares_features` has features that read no labels, and only the
    newest `labelled_s` of its windows need lie in a trial.
    """

    features: Callable[[Setting], Any]
    classifier: Callable[[Setting], Any]
    bands_hz: tuple[tuple[float, float], ...] = ((8, 30),)
    window_s: float = 1.0
    rule: DecisionRule = field(default_factory=DecisionRule)
    borrows: bool = False
    keeps_rule: bool = False
    shares_features: bool = False
    labelled_s: float | None = None
    filter_order: int = 4
    # Blinks and movement; muscle. Each is watched where the rate allows.
    watch_bands_hz: tuple[tuple[float, float], ...] = ((1, 8), (30, 45))


def _tangent_space(setting: Setting) -> Any:
    from volistep_training._estimators.tangent import TangentSpace

    return TangentSpace()


def _ridge_logistic(setting: Setting) -> Any:
    from volistep_training._estimators.tangent import RidgeLogistic

    return RidgeLogistic(setting.prior)


def _csp(setting: Setting) -> Any:
    from volistep_training._estimators.csp import CSP
    from volistep_training._estimators.filter_bank import PerBand

    return PerBand(CSP(n_components=6))


def _rcsp(setting: Setting) -> Any:
    from volistep_training._estimators.csp import RCSP
    from volistep_training._estimators.filter_bank import PerBand

    return PerBand(RCSP(n_components=6))


def _composite_rcsp(setting: Setting) -> Any:
    from volistep_training._estimators.borrowing import CompositeCSP

    assert setting.others is not None
    return CompositeCSP(setting.others)


def _generic_learning_rcsp(setting: Setting) -> Any:
    from volistep_training._estimators.borrowing import GenericLearningCSP

    assert setting.others is not None
    return GenericLearningCSP(setting.others)


def _band_power(setting: Setting) -> Any:
    from volistep_training._estimators.band_power import BandPower

    return BandPower(setting.channels, setting.rate_hz)


def _shrinkage_lda(setting: Setting) -> Any:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    n_classes = len(setting.classes)
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[1 / n_classes] * n_classes)


def _linear_svm(setting: Setting) -> Any:
    from sklearn.svm import LinearSVC

    # liblinear penalises the intercept like any weight, unless it is scaled up.
    return LinearSVC(class_weight="balanced", dual=False, intercept_scaling=10)


def _rbf_svm(setting: Setting) -> Any:
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.svm import SVC

    # Log powers all vary by about one, so they need no scaler.
    return OneVsRestClassifier(SVC(gamma="auto", class_weight="balanced"))


def _lda_cascade(setting: Setting) -> Any:
    from volistep_training._estimators.cascade import Cascade
    from volistep_training._estimators.linear import regularised_lda

    return Cascade(regularised_lda, setting.classes)


def _elastic_net_cascade(setting: Setting) -> Any:
    from volistep_training._estimators.cascade import Cascade
    from volistep_training._estimators.linear import elastic_net

    return Cascade(elastic_net, setting.classes)


PIPELINES = {
    "tangent-space": Pipeline(
        _tangent_space,
        _ridge_logistic,
        bands_hz=((8, 13), (13, 20), (20, 30), (30, 45)),
        window_s=2.4,
        shares_features=True,
        labelled_s=1.0,
        filter_order=2,
        watch_bands_hz=((1, 4),),
    ),
    "csp-lda": Pipeline(_csp, _shrinkage_lda, keeps_rule=True),
    "csp-linear-svm": Pipeline(_csp, _linear_svm),
    "csp-rbf-svm": Pipeline(_csp, _rbf_svm),
    "rcsp-lda": Pipeline(_rcsp, _shrinkage_lda),
    "rcsp-linear-svm": Pipeline(_rcsp, _linear_svm),
    "rcsp-rbf-svm": Pipeline(_rcsp, _rbf_svm),
    "beta-rcsp-lda": Pipeline(_rcsp, _shrinkage_lda, bands_hz=((12, 30),), window_s=0.4),
    "beta-rcsp-svm": Pipeline(_rcsp, _rbf_svm, bands_hz=((12, 30),), window_s=0.4),
    "composite-rcsp-lda": Pipeline(_composite_rcsp, _shrinkage_lda, borrows=True),
    "generic-rcsp-lda": Pipeline(_generic_learning_rcsp, _shrinkage_lda, borrows=True),
    "bandpower-lda": Pipeline(_band_power, _lda_cascade),
    "bandpower-elastic-net": Pipeline(_band_power, _elastic_net_cascade),
}
DEFAULT_PIPELINE = "tangent-space"
DEFAULT_FALSE_STARTS_PER_MINUTE = 1.0
FALSE_STARTS_PER_MINUTE_RANGE = (0.01, 30.0)


def find_pipeline(name: str) -> Pipeline:
    if name not in PIPELINES:
        raise InputError(f"There is no pipeline {name!r}. Choose one of {', '.join(PIPELINES)}.")
    return PIPELINES[name]


def check_others(name: str, *, given: bool) -> None:
    """Refuse a pipeline that lacks other people's recordings, or that would ignore them."""
    borrows = find_pipeline(name).borrows
    if borrows and not given:
        raise InputError(f"{name} borrows from other people's recordings. Give some with --others.")
    if given and not borrows:
        borrowers = ", ".join(each for each, recipe in PIPELINES.items() if recipe.borrows)
        raise InputError(f"{name} makes no use of --others. Leave it out, or choose one of {borrowers}.")
