"""A model of many people, for a wearer who has not calibrated yet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from volistep_edge._decoding.matrices import whiten
from volistep_edge._recordings.recording import Recording
from volistep_models._file import attach_spec
from volistep_models._spec import DecisionRule, ModelSpec, Recentring, Windowing
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._estimators.covariance import band_covariances
from volistep_training._estimators.tangent import (
    RidgeLogistic,
    TangentSpace,
    fit_whitening,
    inverse_root,
    tangent_vectors,
)
from volistep_training._export.checking import export_checked
from volistep_training._fitting.familiarity import (
    as_familiarity,
    as_tables,
    centre_and_spread,
    log_distances,
)
from volistep_training._fitting.labelling import find_trials
from volistep_training._fitting.limits import fit_limits
from volistep_training._fitting.pipelines import DEFAULT_PIPELINE, PIPELINES
from volistep_training._fitting.prior import attach_prior
from volistep_training._fitting.thresholds import EVIDENCE_Z
from volistep_training._fitting.windows import cut_windows, design_windowing

BASELINE_S = 20.0

_PERSONAL = PIPELINES[DEFAULT_PIPELINE]
_GENERIC = replace(_PERSONAL, bands_hz=((8, 11), (11, 14), (14, 20), (20, 30), (30, 45)))
_RIDGE, _PRIOR_RIDGE = 2.0, 4.0  # of the features' mean variance within a class
_START_Z = 1.5
_LARGEST_SHIFT_Z = 4.0
_LEAST_SEPARATION_Z = 0.1
_LARGEST_RATIO = 1000.0  # headsets and references differ far more than one wearer's days
_QUIETER_HEADSET = 0.2  # of the quietest amplitude in the recordings
_CHECKED_WINDOWS = 8  # of each task


@dataclass(frozen=True)
class Task:
    """One person's runs of one kind of imagery. `share` weighs it against their other tasks."""

    recordings: Sequence[Recording]
    event_map: dict[str, str]
    share: float = 1.0


@dataclass(frozen=True, eq=False)
class _Moments:
    """Of tangent vectors at the person's own mean: imagery less rest, and the covariance within a class."""

    difference: NDArray[np.float64]
    within: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Person:
    """What a generic model needs of one person, so that leaving people out costs little."""

    windowing: Windowing
    moments: _Moments
    prior_moments: _Moments
    distances: NDArray[np.float64]
    power_uv2: NDArray[np.float64]
    examples_uv: NDArray[np.float32]


def summarise_person(tasks: Sequence[Task], channels: tuple[str, ...], rate_hz: float) -> Person:
    """The first task is the one that the model is for. The classes are `idle` and `walk`."""
    windowing, personal = (design_windowing(each, channels, rate_hz) for each in (_GENERIC, _PERSONAL))
    moments: list[_Moments] = []
    prior_moments: list[_Moments] = []
    cut = []
    for task in tasks:
        trials = find_trials(task.recordings, task.event_map)
        imagined = np.array([trial.period.label != "idle" for trial in trials])
        for each, found in ((personal, prior_moments), (windowing, moments)):
            windows = cut_windows(task.recordings, trials, each, _PERSONAL.labelled_s)
            found.append(_measure(band_covariances(windows.signals_uv), imagined[windows.trials]))
        cut.append(windows)
    windows = cut[0]
    first_run = windows.runs == windows.runs[0]
    signals_uv = windows.signals_uv[first_run]
    covariances = band_covariances(signals_uv)
    in_baseline = windows.ends_s[first_run] <= windows.ends_s[0] + BASELINE_S
    whitening = inverse_root(covariances[in_baseline].mean(axis=0))
    distances = centre_and_spread(log_distances(whiten(covariances[~in_baseline], whitening)))
    examples = whitening @ signals_uv[:: -(-len(signals_uv) // _CHECKED_WINDOWS)]
    shares = [task.share for task in tasks]
    return Person(
        windowing,
        _pool(moments, shares),
        _pool(prior_moments, shares),
        distances,
        windows.power_uv2[first_run],
        examples.astype(np.float32),
    )


def fit_generic(people: Sequence[Person], record: dict[str, Any]) -> bytes:
    """Return a model file of three or more people. `record` goes into its `training` metadata."""
    windowing = people[0].windowing
    n_bands, n_channels, _ = windowing.window_shape
    moments = [person.moments for person in people]
    # How far imagery lies from rest in someone new, which sets how sure the probabilities may be.
    separations = [
        _direction([other for other in moments if other is not own], _RIDGE) @ own.difference
        for own in moments
    ]
    slope = max(float(np.mean(separations)), _LEAST_SEPARATION_Z)
    rest_log_odds = -slope * slope / 2

    # Recentring turns the baseline into the identity, so the graph has nothing left to whiten.
    identity = np.tile(np.eye(n_channels), (n_bands, 1, 1))
    scales = np.sqrt(
        np.median(np.concatenate([each.power_uv2[:, 0, :n_bands] for each in people]), axis=(0, 2))
    )
    whitening = identity / scales[:, None, None]
    features, classifier = TangentSpace(), RidgeLogistic()
    features.whitening_ = whitening
    classifier.coef_, classifier.intercept_ = _direction(moments, _RIDGE)[None], np.zeros(1)
    decoder = CalibratedDecoder(TangentSpace(), RidgeLogistic())
    decoder.classes_, decoder.features_, decoder.classifier_ = np.arange(2), features, classifier
    decoder.slope_, decoder.offsets_ = slope, np.array([0, rest_log_odds])
    examples_uv = np.concatenate([person.examples_uv for person in people]) * scales[:, None, None]
    graph, difference = export_checked(decoder, examples_uv.astype(np.float32))

    threshold = float(expit(rest_log_odds + slope * _START_Z))
    centre, spread = np.median([person.distances for person in people], axis=0)
    limits = fit_limits(np.concatenate([person.power_uv2 for person in people]), None, windowing.window_s)
    floor_uv = as_tables(_QUIETER_HEADSET * np.array([limits.floor_uv]))[0]
    spec = ModelSpec(
        windowing,
        ("idle", "walk"),
        DecisionRule(threshold, threshold, 1, EVIDENCE_Z * slope),
        replace(limits, floor_uv=floor_uv, sudden_uv=None),
        {"generic": True, "people": len(people), **record, "export_difference": difference},
        as_familiarity(whitening, centre, spread),
        Recentring(
            active=True,
            baseline_s=BASELINE_S,
            whitening=as_tables(whitening),
            ignored_ratio=1.0,
            largest_ratio=_LARGEST_RATIO,
            start_above=threshold,
            rest_probability=float(expit(rest_log_odds)),
            largest_shift=_LARGEST_SHIFT_Z * slope,
        ),
    )
    prior = _direction([person.prior_moments for person in people], _PRIOR_RIDGE)
    return attach_spec(attach_prior(graph, prior), spec)


def _measure(covariances: NDArray[np.float64], imagined: NDArray[np.bool_]) -> _Moments:
    vectors = tangent_vectors(whiten(covariances, fit_whitening(covariances[::4])))
    rest, imagery = vectors[~imagined], vectors[imagined]
    return _Moments(imagery.mean(axis=0) - rest.mean(axis=0), (np.cov(rest.T) + np.cov(imagery.T)) / 2)


def _pool(moments: Sequence[_Moments], shares: Sequence[float] | None = None) -> _Moments:
    difference = np.average([each.difference for each in moments], axis=0, weights=shares)
    return _Moments(difference, np.mean([each.within for each in moments], axis=0))


def _direction(moments: Sequence[_Moments], ridge: float) -> NDArray[np.float64]:
    """Regularised LDA, scaled so that its score varies by 1 within a class."""
    pooled = _pool(moments)
    within = pooled.within
    weights = np.linalg.solve(
        within + ridge * np.trace(within) / len(within) * np.eye(len(within)), pooled.difference
    )
    scaled: NDArray[np.float64] = weights / np.sqrt(weights @ within @ weights)
    return scaled
