"""The whole of training: check the recordings, fit, cross-validate, export."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version

import numpy as np
from threadpoolctl import threadpool_limits

from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError
from volistep_edge._offline import pace
from volistep_edge._printable import listed
from volistep_edge._recordings.event_map import labelled_periods_of_each
from volistep_edge._recordings.recording import Recording
from volistep_models._file import attach_spec, parse_model
from volistep_models._spec import IMAGERY_CLASSES, MAX_RATE_HZ, ModelSpec, Windowing
from volistep_training._export.checking import export_checked
from volistep_training._filter_design import design_band
from volistep_training._fitting.assembly import ArtefactRemoval, assemble, summarise_others
from volistep_training._fitting.electrodes import choose_channels
from volistep_training._fitting.folds import Fold, make_folds
from volistep_training._fitting.limits import WATCH_BANDS_HZ, fit_limits
from volistep_training._fitting.pipelines import (
    DEFAULT_PIPELINE,
    Pipeline,
    Setting,
    check_others,
    find_pipeline,
)
from volistep_training._fitting.windows import REACTION_S, Trial, Windows, cut_windows
from volistep_training._scoring.identity import distinct_fingerprints
from volistep_training._scoring.scores import Scores, Tally, score

MIN_TRIALS = 5  # of each class

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainedModel:
    """A model file's bytes, with its cross-validated scores: overall, and for each recording.

    `split` is `runs` or `blocks`.
    """

    content: bytes
    spec: ModelSpec
    split: str
    scores: Scores
    run_scores: tuple[Scores, ...]
    tallies: tuple[Tally, ...]


def train_model(
    recordings: Sequence[Recording],
    event_map: Mapping[str, str] | None = None,
    channels: Sequence[str] | None = None,
    pipeline: str | None = None,
    *,
    others: Sequence[Recording] = (),
    ica: bool = False,
) -> TrainedModel:
    """Train a model. Raises `InputError` for unusable recordings, and `RunError` for an unfaithful export."""
    pipeline = DEFAULT_PIPELINE if pipeline is None else pipeline
    recipe = find_pipeline(pipeline)
    check_others(pipeline, given=bool(others))
    rate_hz = _lowest_rate(recordings)
    periods = labelled_periods_of_each(recordings, event_map)
    trials = [Trial(run, period) for run, each in enumerate(periods) for period in each]
    classes = _order_classes(
        set(event_map.values()) if event_map else {trial.period.label for trial in trials}
    )
    windowing = _design_windowing(recipe, choose_channels(recordings, channels), rate_hz)
    entries = [each.as_entry() for each in distinct_fingerprints([*recordings, *others], windowing.channels)]
    windows = cut_windows(recordings, trials, windowing)
    usable = set(windows.trials.tolist())
    trial_counts = _count_trials(trials, usable, classes, windowing.window_s)
    split, folds = make_folds(trials, usable, windowing.window_s)

    _log.info(
        "Training %s on %d channels and %s trials.",
        pipeline,
        len(windowing.channels),
        ", ".join(f"{count} {name}" for name, count in trial_counts.items()),
    )
    setting = Setting(
        classes, windowing.channels, rate_hz, summarise_others(others, event_map, classes, windowing)
    )
    removal = ArtefactRemoval(recordings, trials, windowing) if ica else None
    job = _Job(recordings, trials, windows, classes, windowing, recipe, setting, removal)
    # The matrices are so small that more threads only wait for each other.
    with threadpool_limits(1):
        graph, spec, difference = job.fit(windows)
        tallies = job.cross_validate(folds)
    scores = score(tallies)
    record = {
        "volistep": version("volistep"),
        "pipeline": pipeline,
        "events": dict(event_map or {name: name for name in classes}),
        "recordings": entries[: len(recordings)],
        **({"others": entries[len(recordings) :]} if others else {}),
        **({"ica": removal.describe(windows)} if removal else {}),
        "trials": trial_counts,
        "windows": len(windows.trials),
        "export_difference": difference,
        "cross_validation": {"split": split, "folds": len(folds), "mode": Pacing.mode, **scores.as_dict()},
    }
    spec = replace(spec, training=record)
    run_scores = tuple(score([run]) for run in tallies)
    return TrainedModel(attach_spec(graph, spec), spec, split, scores, run_scores, tuple(tallies))


@dataclass(frozen=True)
class _Job:
    recordings: Sequence[Recording]
    trials: Sequence[Trial]
    windows: Windows
    classes: tuple[str, ...]
    windowing: Windowing
    recipe: Pipeline
    setting: Setting
    removal: ArtefactRemoval | None

    def fit(self, windows: Windows) -> tuple[bytes, ModelSpec, float]:
        """Return a checked graph, its spec, and how far the graph lies from the fitted decoder."""
        labels = np.array([self.classes.index(trial.period.label) for trial in self.trials])
        decoder = assemble(self.recipe, self.setting, self.removal.fit(windows) if self.removal else None)
        decoder.fit(windows.signals_uv, labels[windows.trials], trials=windows.trials)
        graph, difference = export_checked(decoder, windows.signals_uv)
        spec = ModelSpec(self.windowing, self.classes, self.recipe.rule, fit_limits(windows.power_uv2))
        return graph, spec, difference

    def cross_validate(self, folds: Sequence[Fold]) -> list[Tally]:
        """Each fold's model is a real model file, with limits of its own, run by the runtime's chain."""
        tallies = [Tally(self.classes) for _ in self.recordings]
        for number, fold in enumerate(folds, start=1):
            _log.debug("Cross-validating: fold %d of %d.", number, len(folds))
            graph, spec, _ = self.fit(self.windows.of_trials(fold.training))
            model = parse_model(attach_spec(graph, spec), f"of fold {number}")
            for test in fold.tests:
                recording = self.recordings[test.run]
                chain = Chain(model, recording.info, where=recording.name)
                decisions = (
                    decision
                    for decision in chain.feed(recording.counts, recording.gaps)
                    if test.holds(decision.time_s)
                )
                rows = pace(decisions, spec.classes, spec.rule, Pacing())
                tallies[test.run].add(rows, [self.trials[index].period for index in test.trials])
        return tallies


def _lowest_rate(recordings: Sequence[Recording]) -> float:
    """The model's rate, which holds only what every recording has. The others are resampled to it."""
    if not recordings:
        raise InputError("There is no recording to train on. Give one or more.")
    return min(recording.info.rate_hz for recording in recordings)


def _order_classes(names: set[str]) -> tuple[str, ...]:
    if len(names) < 2 or not names <= set(IMAGERY_CLASSES):
        raise InputError(
            f"Training needs two or more of the classes {listed(IMAGERY_CLASSES)}, and the events give "
            f"{listed(sorted(names)) or 'none'}. Map rest and imagery, as in --events T0=idle,T2=walk."
        )
    return tuple(name for name in IMAGERY_CLASSES if name in names)


def _design_windowing(recipe: Pipeline, channels: tuple[str, ...], rate_hz: float) -> Windowing:
    least_hz = 2 * max(high_hz for _, high_hz in recipe.bands_hz)
    if not least_hz < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"The recordings are sampled at {rate_hz:g} Hz. "
            f"This pipeline needs over {least_hz:g} Hz, and at most {MAX_RATE_HZ} Hz."
        )
    return Windowing(
        channels=channels,
        rate_hz=rate_hz,
        bands=tuple(design_band(*edges_hz, rate_hz) for edges_hz in recipe.bands_hz),
        watch_bands=tuple(
            design_band(low_hz, high_hz, rate_hz, order=2)
            for low_hz, high_hz in WATCH_BANDS_HZ
            if high_hz < rate_hz / 2
        ),
        window_samples=round(recipe.window_s * rate_hz),
    )


def _count_trials(
    trials: Sequence[Trial], usable: set[int], classes: Sequence[str], window_s: float
) -> dict[str, int]:
    marked = Counter(trial.period.label for trial in trials)
    counts = Counter(trials[index].period.label for index in usable)
    needs = f"To count, a trial needs {window_s:g} s of undamaged signal after its first {REACTION_S:g} s"
    for name in classes:
        if counts[name] >= MIN_TRIALS:
            continue
        if counts[name] == marked[name]:
            raise InputError(
                f"Too few trials: {name} has {counts[name]}, and each class needs {MIN_TRIALS}. "
                "Record more, or give more recordings."
            )
        raise InputError(
            f"Too few trials: {name} has {counts[name]} usable of {marked[name]}, and each class needs "
            f"{MIN_TRIALS}. {needs}, so check the electrodes and the trials' length, and record more."
        )
    if unusable := len(trials) - len(usable):
        _log.warning("%d of %d trials are not trained on. %s.", unusable, len(trials), needs)
    return {name: counts[name] for name in classes}
