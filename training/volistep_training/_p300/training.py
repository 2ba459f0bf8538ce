"""From recordings of flashes to a checked P300 model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.doubt import DoubtCheck
from volistep_edge._errors import InputError
from volistep_edge._menu.chooser import Readings
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._file import attach_spec
from volistep_models._spec import P300_CLASSES, DecisionRule, Locking, ModelSpec, Windowing
from volistep_training._cleaning.methods import clean_for_training
from volistep_training._export.checking import as_kind, check_graph
from volistep_training._filter_design import design_band
from volistep_training._fitting.electrodes import choose_channels, choose_rate_hz
from volistep_training._fitting.epochs import Epochs, Mask, cut_epochs, folds_by_block, folds_by_run
from volistep_training._fitting.limits import fit_limits
from volistep_training._p300.bad_channels import ChannelFindings, find_bad_channels
from volistep_training._p300.calibration import Calibration, calibrate
from volistep_training._p300.dealing import deal_menus
from volistep_training._p300.estimators import ErpDecoder
from volistep_training._p300.export import convert
from volistep_training._p300.markers import OWN_LABELS, flashes_of_each
from volistep_training._p300.pipelines import (
    DEFAULT_P300_PIPELINE,
    LEAST_CHANNELS_TO_AVERAGE,
    P300_PIPELINES,
    P300Pipeline,
)
from volistep_training._p300.scores import Flashes, FlashScores, score_flashes
from volistep_training._p300.verdict import judge, p_value_of
from volistep_training._scoring.identity import distinct_fingerprints

MOST_CHANNELS = 64
LEAST_FLASHES = 20  # sound ones, of each class

_LEAST_FLASHES_IN_A_FOLD = 8
_MUSCLE_BAND_HZ = (30.0, 45.0)
_LEAST_RATE_FOR_MUSCLE_HZ = 100


@dataclass(frozen=True)
class TrainedP300:
    """`runs` holds each recording's cross-validated flashes."""

    content: bytes
    spec: ModelSpec
    runs: tuple[Flashes, ...]

    @property
    def scores(self) -> FlashScores:
        return score_flashes(self.runs)


def train_p300(
    recordings: Sequence[Recording],
    event_map: Mapping[str, str] | None = None,
    channels: Sequence[str] | None = None,
    pipeline: str | None = None,
    *,
    reference: str = "auto",
    keep_bad_channels: bool = False,
    clean: str | None = None,
    kind: str = "onnx",
) -> TrainedP300:
    """Fit, cross-validate and export. With no map, the labels are `target` and `nontarget`."""
    name = pipeline or DEFAULT_P300_PIPELINE
    if name not in P300_PIPELINES:
        raise InputError(f"{name} is no pipeline for P300. Choose one of {listed(P300_PIPELINES)}.")
    recipe = P300_PIPELINES[name]
    events = flashes_of_each(recordings, event_map)
    windowing, epochs, findings = _read_good_channels(
        recordings, events, choose_channels(recordings, channels), recipe, keep_all=keep_bad_channels
    )
    prints = distinct_fingerprints(recordings, windowing.channels)
    cleaned, cleaning = clean_for_training(recordings, clean, windowing.channels)
    if cleaning:
        epochs = cut_epochs(cleaned, events, windowing)
    averages = _is_averaged(reference, len(windowing.channels))
    make = partial(ErpDecoder, recipe, average_reference=averages)

    is_target, sound = epochs.labels == "target", epochs.sound
    split, folds = _choose_folds(epochs, windowing.window_s)
    held_out = _cross_validate(make, epochs, folds)
    limits = fit_limits(epochs.power_uv2[sound])
    judged = map(DoubtCheck(limits).judge, epochs.power_uv2)
    is_doubtful = ~sound | np.array([bool(doubt) for doubt, _ in judged])
    _require_enough(is_target[~is_doubtful], len(is_target))
    calibration = calibrate(held_out[~is_doubtful], is_target[~is_doubtful])
    flashes = Flashes(calibration.slope * (held_out - calibration.middle), is_target, is_doubtful)
    runs = tuple(flashes.where(epochs.runs == run) for run in range(len(recordings)))

    decoder = make().fit(epochs.signals_uv[sound, 0], is_target[sound])
    graph = as_kind(convert(decoder, calibration, windowing.window_shape), kind)
    readings = Readings(calibration.separation, calibration.slope * (decoder.bias_ - calibration.middle))
    scores, menus = score_flashes(runs), deal_menus(flashes, readings, windowing.window_s)
    verdict = judge(scores, menus)
    record: dict[str, Any] = {
        "pipeline": name,
        "recordings": [each.as_entry() for each in prints],
        "reference": "average" if averages else "recorded",
        "bad_channels": findings.bad,
        "export_difference": check_graph(graph, partial(_predict, decoder, calibration), epochs.signals_uv),
        "cross_validation": {"split": split, "folds": len(folds), **scores.as_dict()},
        "p_value": p_value_of(scores),
        "dealt_menus": asdict(menus),
        "verdict": verdict.name,
        "verdict_text": verdict.text,
        "warnings": _warnings(findings),
    }
    locking = Locking("markers", tuple((event_map or OWN_LABELS).items()), 0.0, calibration.separation)
    spec = ModelSpec(
        windowing, P300_CLASSES, DecisionRule(), limits, record, locking=locking, cleaning=cleaning
    )
    return TrainedP300(attach_spec(graph, spec), spec, runs)


def _read_good_channels(
    recordings: Sequence[Recording],
    events: Sequence[Sequence[Event]],
    channels: tuple[str, ...],
    recipe: P300Pipeline,
    *,
    keep_all: bool,
) -> tuple[Windowing, Epochs, ChannelFindings]:
    if len(channels) > MOST_CHANNELS:
        raise InputError(
            f"A P300 model reads at most {MOST_CHANNELS} channels, not {len(channels)}. "
            "Choose some with --channels."
        )
    windowing = _windowing(recipe, channels, choose_rate_hz(recordings))
    epochs = cut_epochs(recordings, events, windowing)
    # An epoch in which a channel is railed still tells which channel that is.
    whole = epochs.lost_s == 0
    _require_enough(epochs.labels[whole] == "target", len(whole))
    findings = find_bad_channels(epochs.signals_uv[whole, 0], channels)
    if keep_all:
        findings = ChannelFindings({}, findings.bad | findings.suspect)
    if len(findings.bad) == len(channels):
        raise InputError(
            f"Every channel is bad: {printable(channels[0])} has {findings.bad[channels[0]]}. "
            "Check the electrodes and the recording's unit, or give --keep-bad-channels."
        )
    if findings.bad:
        good = tuple(name for name in channels if name not in findings.bad)
        windowing = _windowing(recipe, good, windowing.rate_hz)
        epochs = cut_epochs(recordings, events, windowing)
    _require_enough(epochs.labels[epochs.sound] == "target", len(whole))
    return windowing, epochs, findings


def _windowing(recipe: P300Pipeline, channels: tuple[str, ...], rate_hz: float) -> Windowing:
    band = design_band(*recipe.band_hz, rate_hz, order=recipe.filter_order)
    watched = (design_band(*_MUSCLE_BAND_HZ, rate_hz),) if rate_hz >= _LEAST_RATE_FOR_MUSCLE_HZ else ()
    return Windowing(channels, rate_hz, (band,), watched, round(recipe.window_s * rate_hz))


def _is_averaged(reference: str, n_channels: int) -> bool:
    if reference == "average" and n_channels == 1:
        raise InputError("The average reference leaves nothing of one channel. Give --reference recorded.")
    return reference == "average" or (reference == "auto" and n_channels >= LEAST_CHANNELS_TO_AVERAGE)


def _fewest(is_target: Mask) -> int:
    return int(min(is_target.sum(), (~is_target).sum()))


def _require_enough(is_target: Mask, total: int) -> None:
    if _fewest(is_target) < LEAST_FLASHES:
        raise InputError(
            f"Of {total} flashes, {is_target.sum()} targets and {(~is_target).sum()} non-targets are usable, "
            f"and training needs {LEAST_FLASHES} of each. Map a label to each class, check the electrodes, "
            "or record a longer calibration."
        )


def _choose_folds(epochs: Epochs, window_s: float) -> tuple[str, list[tuple[Mask, Mask]]]:
    is_target = epochs.labels == "target"
    for split, folds in (("runs", folds_by_run(epochs)), ("blocks", folds_by_block(epochs, window_s))):
        if all(_fewest(is_target[fitted & epochs.sound]) >= _LEAST_FLASHES_IN_A_FOLD for fitted, _ in folds):
            return split, folds
    raise InputError(
        "Nearly all usable flashes of one class lie in one short stretch, so none can be held out. "
        "Record targets and non-targets mixed throughout."
    )


def _cross_validate(
    make: Callable[[], ErpDecoder], epochs: Epochs, folds: Sequence[tuple[Mask, Mask]]
) -> NDArray[np.float64]:
    scores = np.zeros(len(epochs.labels))
    for fitted, tested in folds:
        usable = fitted & epochs.sound
        decoder = make().fit(epochs.signals_uv[usable, 0], epochs.labels[usable] == "target")
        scores[tested] = decoder.decision_function(epochs.signals_uv[tested, 0])
    return scores


def _predict(
    decoder: ErpDecoder, calibration: Calibration, windows: NDArray[np.float32]
) -> NDArray[np.float64]:
    targets = calibration.probabilities(decoder.decision_function(windows[:, 0]))
    return np.column_stack([1 - targets, targets])


def _warnings(findings: ChannelFindings) -> list[str]:
    fates = ("so the model leaves it out.", "but is kept. Check that electrode.")
    return [
        f"{printable(name)} has {reason}, {fate}"
        for reasons, fate in zip((findings.bad, findings.suspect), fates, strict=True)
        for name, reason in reasons.items()
    ]
