"""From recordings of paced walking to a checked heel-strike model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.svm import LinearSVC

from volistep_edge._decoding.doubt import DoubtCheck
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._file import attach_spec
from volistep_models._spec import ArtefactLimits, DecisionRule, Locking, ModelSpec, Windowing
from volistep_training._adaptation.features import PairwiseRCSP
from volistep_training._adaptation.footfalls import predict_from_footfalls
from volistep_training._adaptation.pipelines import DEFAULT_STRIKE_PIPELINE, STRIKE_PIPELINES
from volistep_training._adaptation.scores import Readings, StrikeScores, footfall_warnings, score_strikes
from volistep_training._adaptation.strikes import Fold, Mask, Strikes, find_strikes
from volistep_training._adaptation.verdict import judge, p_value_of
from volistep_training._cleaning.methods import clean_for_training
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._export.checking import export_checked
from volistep_training._filter_design import design_band
from volistep_training._fitting.electrodes import choose_channels, choose_rate_hz
from volistep_training._fitting.epochs import Epochs, cut_epochs
from volistep_training._fitting.limits import fit_limits
from volistep_training._scoring.identity import distinct_fingerprints

RULE = DecisionRule(start_above=0.7, stop_below=0.5, start_count=2)
LEAST_BLOCKS = 6  # of each class

_WINDOW_S = 0.4
_BAND_HZ = (3.0, 45.0)
_BLINK_BAND_HZ = (1.0, 4.0)
_MUSCLE_FROM_HZ = 25.0
_HIGHEST_SHARE_OF_RATE = 0.45
_LEAST_RATE_HZ = 64
_SVM_C = 0.05


@dataclass(frozen=True)
class TrainedOnStrikes:
    """The `readings` are cross-validated."""

    content: bytes
    spec: ModelSpec
    readings: Readings
    scores: StrikeScores


def train_on_strikes(
    recordings: Sequence[Recording],
    channels: Sequence[str] | None = None,
    pipeline: str | None = None,
    *,
    clean: str | None = None,
    kind: str = "onnx",
) -> TrainedOnStrikes:
    """Fit, cross-validate and export. `pipeline` is one of `STRIKE_PIPELINES`."""
    name = pipeline or DEFAULT_STRIKE_PIPELINE
    strikes = find_strikes(recordings, STRIKE_PIPELINES[name])
    windowing = _windowing(choose_channels(recordings, channels), choose_rate_hz(recordings))
    prints = distinct_fingerprints(recordings, windowing.channels)
    times_s = [strikes.times_s[strikes.runs == run].tolist() for run in range(len(recordings))]
    cleaned, cleaning = clean_for_training(recordings, clean, windowing.channels)
    epochs = cut_epochs(cleaned, [[Event(at_s, 0.0, "") for at_s in own] for own in times_s], windowing)

    sound = strikes.labelled & epochs.sound
    _require_enough(strikes, sound)
    split, folds = strikes.folds(sound, windowing.window_s)
    if not folds:
        raise InputError(
            "Nearly all usable steps of one class lie in one short stretch, so none can be held out. "
            "Record the tones mixed throughout."
        )
    probabilities = np.zeros((len(sound), len(strikes.classes)))
    is_doubtful = np.zeros(len(sound), np.bool_)
    fitted_folds: list[Fold] = []
    for fitted, tested in folds:
        decoder, doubts = _fit(strikes, epochs, fitted)
        probabilities[tested] = decoder.predict_proba(epochs.signals_uv[tested])
        is_doubtful[tested] = doubts[tested]
        fitted_folds.append((fitted & ~doubts, tested))
    from_footfalls = predict_from_footfalls(recordings, strikes, fitted_folds, windowing.window_s)
    readings = Readings(strikes, probabilities, is_doubtful, from_footfalls)
    _require_enough(strikes, readings.scored)

    content, difference = export_checked(_fit(strikes, epochs, sound)[0], epochs.signals_uv, kind)
    scores, p_value = score_strikes(readings, RULE), p_value_of(readings)
    verdict = judge(scores, p_value)
    record: dict[str, Any] = {
        "pipeline": name,
        "recordings": [each.as_entry() for each in prints],
        "export_difference": difference,
        "cross_validation": {"split": split, "folds": len(folds), **scores.as_dict()},
        "p_value": p_value,
        "verdict": verdict.name,
        "verdict_text": verdict.text,
        "warnings": [] if verdict.name == "chance" else footfall_warnings(scores),
    }
    spec = ModelSpec(
        windowing,
        strikes.classes,
        RULE,
        _limits(epochs, sound),
        record,
        locking=Locking("heel-strikes"),
        cleaning=cleaning,
    )
    return TrainedOnStrikes(attach_spec(content, spec), spec, readings, scores)


def _windowing(channels: tuple[str, ...], rate_hz: float) -> Windowing:
    if rate_hz < _LEAST_RATE_HZ:
        raise InputError(f"A recording has {rate_hz:g} samples a second. Record at {_LEAST_RATE_HZ} or more.")
    low_hz, high_hz = _BAND_HZ[0], min(_BAND_HZ[1], _HIGHEST_SHARE_OF_RATE * rate_hz)
    watched = design_band(_MUSCLE_FROM_HZ, high_hz, rate_hz), design_band(*_BLINK_BAND_HZ, rate_hz, order=2)
    band = design_band(low_hz, high_hz, rate_hz)
    return Windowing(channels, rate_hz, (band,), watched, round(_WINDOW_S * rate_hz))


def _require_enough(strikes: Strikes, usable: Mask) -> None:
    if min(counts := strikes.blocks_of_each_class(usable)) < LEAST_BLOCKS:
        found = ", ".join(f"{count} for {name}" for name, count in zip(strikes.classes, counts, strict=True))
        raise InputError(
            f"Training needs usable steps of each class in {LEAST_BLOCKS} blocks, and has {found}. "
            "Record a longer walk with more changes of tone, or check the electrodes."
        )


def _limits(epochs: Epochs, sound: Mask) -> ArtefactLimits:
    """Calibration was itself walked, so walking earns no further room."""
    limits = fit_limits(epochs.power_uv2[sound])
    return replace(limits, going_on_uv=limits.start_uv)


def _fit(strikes: Strikes, epochs: Epochs, sound: Mask) -> tuple[CalibratedDecoder, Mask]:
    """Return the decoder, and which of all the epochs its limits doubt."""
    judge_epoch = DoubtCheck(_limits(epochs, sound)).judge
    judged = map(judge_epoch, epochs.power_uv2, epochs.faults, epochs.lost_s)
    is_doubtful = np.array([bool(going_on) for _, going_on in judged])
    if min(strikes.blocks_of_each_class(usable := sound & ~is_doubtful)) < 2:
        _require_enough(strikes, usable)
    decoder = CalibratedDecoder(PairwiseRCSP(), LinearSVC(C=_SVM_C, class_weight="balanced", dual=False))
    decoder.fit(epochs.signals_uv[usable], strikes.labels[usable], trials=strikes.blocks[usable])
    return decoder, is_doubtful
