"""Checks the recordings and the options, and lays out a training before anything is fitted."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import PurePath
from statistics import median
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._printable import listed
from volistep_edge._recordings.recording import Recording
from volistep_models._cleaning import GaitCleaning
from volistep_models._file import ModelFile
from volistep_models._spec import IMAGERY_CLASSES
from volistep_training._cleaning.methods import clean_for_training
from volistep_training._fitting.assembly import ArtefactRemoval, summarise_others
from volistep_training._fitting.electrodes import choose_channels, choose_rate_hz
from volistep_training._fitting.folds import Fold, make_folds
from volistep_training._fitting.job import Job
from volistep_training._fitting.labelling import find_trials, find_walking
from volistep_training._fitting.pipelines import (
    DEFAULT_FALSE_STARTS_PER_MINUTE,
    DEFAULT_PIPELINE,
    FALSE_STARTS_PER_MINUTE_RANGE,
    Setting,
    check_others,
    find_pipeline,
)
from volistep_training._fitting.prior import read_prior
from volistep_training._fitting.windows import REACTION_S, Trial, cut_windows, design_windowing
from volistep_training._scoring.identity import distinct_fingerprints

MIN_TRIALS = 5  # of each class

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """`record` is what the model will say of its data. The verdict holds it to `false_starts_per_minute`."""

    job: Job
    split: str
    folds: list[Fold]
    false_starts_per_minute: float
    record: dict[str, Any]
    cleaning: GaitCleaning | None


def plan_training(
    recordings: Sequence[Recording],
    event_map: Mapping[str, str] | None = None,
    channels: Sequence[str] | None = None,
    pipeline: str | None = None,
    *,
    others: Sequence[Recording] = (),
    ica: bool = False,
    false_starts_per_minute: float | None = None,
    prior: ModelFile | None = None,
    clean: str | None = None,
) -> Plan:
    pipeline = DEFAULT_PIPELINE if pipeline is None else pipeline
    recipe = find_pipeline(pipeline)
    check_others(pipeline, given=bool(others))
    allowed = _check_rate(false_starts_per_minute)
    if prior is not None:
        if pipeline != DEFAULT_PIPELINE or ica:
            raise InputError(f"--prior works only with {DEFAULT_PIPELINE}, and without --ica. Leave it out.")
        channels = channels or prior.spec.windowing.channels
    rate_hz = choose_rate_hz(recordings)
    trials = find_trials(recordings, event_map)
    classes = _order_classes(
        set(event_map.values()) if event_map else {trial.period.label for trial in trials}
    )
    windowing = design_windowing(recipe, choose_channels(recordings, channels), rate_hz)
    entries = [each.as_entry() for each in distinct_fingerprints([*recordings, *others], windowing.channels)]
    recordings, cleaning = clean_for_training(recordings, clean, windowing.channels)
    labelled_s = recipe.labelled_s or windowing.window_s
    windows = cut_windows(recordings, trials, windowing, labelled_s)
    usable = set(windows.trials.tolist())
    trial_counts = _count_trials(trials, usable, classes, labelled_s)
    if (typical_s := median(trial.period.duration_s for trial in trials)) < windowing.window_s + REACTION_S:
        _log.warning(
            "The trials last about %.1f s, too short to fill a window of %g s after the wearer reacts. "
            "Record trials of 4 s or more, or try --pipeline rcsp-lda.",
            typical_s,
            windowing.window_s,
        )
    reach_s = max(0.0, windowing.window_s - labelled_s - REACTION_S)
    split, folds = make_folds(trials, usable, windowing.window_s, reach_s)

    _log.info(
        "Training %s on %d channels and %s trials.",
        pipeline,
        len(windowing.channels),
        ", ".join(f"{count} {name}" for name, count in trial_counts.items()),
    )
    setting = Setting(
        classes,
        windowing.channels,
        rate_hz,
        summarise_others(others, event_map, classes, windowing),
        None if prior is None else read_prior(prior, windowing, classes),
    )
    removal = ArtefactRemoval(recordings, trials, windowing) if ica else None
    walking = cut_windows(recordings, find_walking(recordings), windowing)
    sets_rule = "idle" in classes and not (recipe.keeps_rule and false_starts_per_minute is None)
    job = Job(
        recordings,
        trials,
        windows,
        walking,
        windowing,
        recipe,
        setting,
        removal,
        allowed if sets_rule else None,
    )
    record = {
        "volistep": version("volistep"),
        "pipeline": pipeline,
        "events": dict(event_map or {name: name for name in classes}),
        "recordings": entries[: len(recordings)],
        **({"others": entries[len(recordings) :]} if others else {}),
        **({"prior": PurePath(prior.name).name} if prior else {}),
        "trials": trial_counts,
        "idle_examples": sum(not trials[index].usual for index in usable),
        "assisted_walking_s": round(len(walking.trials) * walking.hop_s, 1),
        "windows": len(windows.trials),
    }
    return Plan(job, split, folds, allowed, record, cleaning)


def _check_rate(false_starts_per_minute: float | None) -> float:
    lowest, highest = FALSE_STARTS_PER_MINUTE_RANGE
    if false_starts_per_minute is None:
        return DEFAULT_FALSE_STARTS_PER_MINUTE
    if not lowest <= false_starts_per_minute <= highest:
        raise InputError(
            f"Ask for {lowest:g} to {highest:g} false starts a minute, not {false_starts_per_minute}."
        )
    return false_starts_per_minute


def _order_classes(names: set[str]) -> tuple[str, ...]:
    if len(names) < 2 or not names <= set(IMAGERY_CLASSES):
        raise InputError(
            f"Training needs two or more of the classes {listed(IMAGERY_CLASSES)}, and the events give "
            f"{listed(sorted(names)) or 'none'}. Map rest and imagery, as in --events T0=idle,T2=walk."
        )
    return tuple(name for name in IMAGERY_CLASSES if name in names)


def _count_trials(
    trials: Sequence[Trial], usable: set[int], classes: Sequence[str], labelled_s: float
) -> dict[str, int]:
    marked = Counter(trial.period.label for trial in trials if trial.usual)
    counts = Counter(trials[index].period.label for index in usable if trials[index].usual)
    needs = f"To count, a trial needs {labelled_s:g} s of undamaged signal after its first {REACTION_S:g} s"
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
    if unusable := marked.total() - counts.total():
        _log.warning("%d of %d trials are not trained on. %s.", unusable, marked.total(), needs)
    return {name: counts[name] for name in classes}
