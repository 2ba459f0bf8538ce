"""From windows to a model, and the same again for each fold."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.chain import Chain
from volistep_edge._offline import pace
from volistep_edge._recordings.recording import Recording
from volistep_models._file import attach_spec, parse_model
from volistep_models._spec import ArtefactLimits, ModelSpec, Windowing
from volistep_training._estimators.covariance import band_covariances
from volistep_training._export.checking import export_checked
from volistep_training._fitting.assembly import ArtefactRemoval, assemble
from volistep_training._fitting.familiarity import fit_familiarity, fit_recentring
from volistep_training._fitting.folds import Fold, Stretch
from volistep_training._fitting.held_out import fit_refitting, fit_sharing
from volistep_training._fitting.limits import fit_limits
from volistep_training._fitting.pipelines import Pipeline, Setting
from volistep_training._fitting.thresholds import Thresholds, fit_thresholds
from volistep_training._fitting.windows import Trial, Windows
from volistep_training._scoring.scores import Tally

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fitted:
    """A checked graph with its spec. `difference` is how far the graph lies from the fitted decoder."""

    graph: bytes
    spec: ModelSpec
    difference: float
    thresholds: Thresholds | None


@dataclass(frozen=True)
class Job:
    """Without `false_starts_per_minute`, a model keeps its pipeline's own rule and doubts only amplitudes.

    Judging familiarity would cost the textbook decoder more than the rest of its decision.
    `kind` is that of the model files.
    """

    recordings: Sequence[Recording]
    trials: Sequence[Trial]
    windows: Windows
    walking: Windows
    windowing: Windowing
    recipe: Pipeline
    setting: Setting
    removal: ArtefactRemoval | None
    false_starts_per_minute: float | None
    kind: str = "onnx"

    def labels_of(self, windows: Windows) -> NDArray[np.intp]:
        labels = np.array([self.setting.classes.index(trial.period.label) for trial in self.trials])
        return labels[windows.trials]

    def fit(self, windows: Windows, walking: Windows) -> Fitted:
        classes, window_s = self.setting.classes, self.windowing.window_s
        is_walked = bool(len(walking.trials))
        limits = fit_limits(
            windows.power_uv2[windows.usual], walking.power_uv2 if is_walked else None, window_s
        )
        windows = _without_hopeless_examples(windows, limits)
        labels, usual = self.labels_of(windows), windows.usual

        cleaning = self.removal.fit(windows.where(usual)) if self.removal else None
        decoder = assemble(self.recipe, self.setting, cleaning)
        if self.recipe.shares_features:
            held_out = fit_sharing(decoder, windows, labels, window_s)
        else:
            held_out = fit_refitting(decoder, windows, labels)
        graph, difference = export_checked(decoder, windows.signals_uv, self.kind)

        rule, thresholds = self.recipe.rule, None
        if self.false_starts_per_minute is not None:
            thresholds = fit_thresholds(
                held_out, windows, labels, classes, window_s, self.false_starts_per_minute
            )
            rule = thresholds.rule
        covariances = band_covariances(windows.signals_uv)[usual]
        spec = ModelSpec(self.windowing, classes, rule, limits)
        if thresholds:
            shaken = band_covariances(walking.signals_uv) if is_walked else None
            spec = replace(spec, familiarity=fit_familiarity(covariances, labels[usual], shaken))
        if "idle" in classes:
            start_above = thresholds.recentred_start_above if thresholds else rule.start_above
            quiet = ~_is_loud(windows, limits)[usual]
            rest = labels[usual] == 0
            spec = replace(
                spec, recentring=fit_recentring(covariances[rest & (quiet | ~quiet[rest].any())], start_above)
            )
        return Fitted(graph, spec, difference, thresholds)

    def cross_validate(self, folds: Sequence[Fold]) -> list[Tally]:
        """Each fold's model is a real model file, with thresholds of its own, run by the real chain."""
        tallies = [Tally(self.setting.classes) for _ in self.recordings]
        for number, fold in enumerate(folds, start=1):
            _log.debug("Cross-validating: fold %d of %d.", number, len(folds))
            fitted = self.fit(self.windows.of_trials(fold.training), self._walking_outside(fold.tests))
            spec = fitted.spec
            model = parse_model(attach_spec(fitted.graph, spec), f"of fold {number}")
            for test in fold.tests:
                recording = self.recordings[test.run]
                chain = Chain(model, recording.info, where=recording.name)
                end = int(min((test.until_s + 1) * recording.info.rate_hz, len(recording.counts)))
                decisions = (
                    decision
                    for decision in chain.feed(recording.counts[:end], recording.gaps[:end])
                    if test.holds(decision.time_s)
                )
                rows = pace(decisions, spec.classes, spec.rule, Pacing())
                trials = (self.trials[index] for index in test.trials)
                tallies[test.run].add(rows, [trial.period for trial in trials if trial.usual])
        return tallies

    def _walking_outside(self, tests: Sequence[Stretch]) -> Windows:
        walking, window_s = self.walking, self.windowing.window_s
        kept = np.ones(len(walking.trials), dtype=np.bool_)
        for test in tests:
            apart = (walking.ends_s <= test.after_s - window_s) | (walking.ends_s >= test.until_s + window_s)
            kept &= apart | (walking.runs != test.run)
        return walking.where(kept)


def _is_loud(windows: Windows, limits: ArtefactLimits) -> NDArray[np.bool_]:
    return np.asarray((windows.power_uv2[:, 0] > np.square(limits.start_uv)).any(axis=(1, 2)))


def _without_hopeless_examples(windows: Windows, limits: ArtefactLimits) -> Windows:
    """An artefact that the limits catch can never start a walk, and would only swamp the covariances."""
    kept = windows.usual | ~_is_loud(windows, limits)
    return windows if kept.all() else windows.where(kept)
