"""Cross-validated decisions of any decoder, in a form in which two decoders can be set side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._recordings.recording import Recording
from volistep_training._adaptation.training import train_on_strikes
from volistep_training._fitting.training import train_model
from volistep_training._p300.training import train_p300
from volistep_training._scoring.scores import SETTLED_S, Tally, auc_of

_RESAMPLES = 300
_EVENTS_A_TRIAL = 12  # neighbours share signal, so they are resampled together


@dataclass(frozen=True, eq=False)
class _Run:
    """Scores that should be higher where `is_positive`, and the positions of each trial's among them."""

    scores: NDArray[np.float64]
    is_positive: NDArray[np.bool_]
    trials: Sequence[NDArray[np.intp]]

    def auc(self, chosen: NDArray[np.intp]) -> float | None:
        scores, is_positive = self.scores[chosen], self.is_positive[chosen]
        return auc_of(scores[is_positive], scores[~is_positive])


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Only a decoder that can start a walk has `hits` and `false_starts`."""

    auc: float | None
    runs: Sequence[_Run]
    hits: int | None = None
    false_starts: int | None = None


def decode_imagery(
    recordings: Sequence[Recording], event_map: Mapping[str, str] | None, pipeline: str | None
) -> HeldOut:
    trained = train_model(recordings, event_map, recordings[0].info.channels, pipeline)
    scores, runs = trained.scores, [_run_of(tally) for tally in trained.tallies]
    counts = (scores.hits, scores.false_starts) if "idle" in trained.spec.classes else ()
    return HeldOut(scores.auc, runs, *counts)


def decode_flashes(
    recordings: Sequence[Recording], event_map: Mapping[str, str] | None, pipeline: str | None
) -> HeldOut:
    # Every method is judged on the same channels.
    trained = train_p300(recordings, event_map, recordings[0].info.channels, pipeline, keep_bad_channels=True)
    runs = [_Run(run.log_odds, run.is_target, _neighbours(len(run.log_odds))) for run in trained.runs]
    return HeldOut(trained.scores.auc, runs)


def decode_strikes(recordings: Sequence[Recording], pipeline: str | None) -> HeldOut:
    """The AUC is the mean over classes, of each against the rest."""
    readings = train_on_strikes(recordings, recordings[0].info.channels, pipeline).readings
    labelled = readings.strikes.labelled
    labels = readings.strikes.labels[labelled]
    runs = [
        _Run(scores, labels == label, _neighbours(len(labels)))
        for label, scores in enumerate(readings.probabilities[labelled].T)
    ]
    return HeldOut(float(np.mean([run.auc(np.arange(len(labels))) or 0.0 for run in runs])), runs)


def change_error(before: HeldOut, after: HeldOut) -> float:
    """The standard error of the change in AUC, from drawing the same whole trials for both."""
    rng, changes = np.random.default_rng(0), []
    pairs = [(old, new) for old, new in zip(before.runs, after.runs, strict=True) if old.trials]
    for _ in range(_RESAMPLES):
        of_runs = []
        for pair in pairs:
            drawn = rng.integers(len(pair[0].trials), size=len(pair[0].trials))
            old, new = (run.auc(np.concatenate([run.trials[index] for index in drawn])) for run in pair)
            if old is not None and new is not None:
                of_runs.append(new - old)
        if of_runs:
            changes.append(np.mean(of_runs))
    return float(np.std(changes)) if len(changes) > 1 else 1.0


def _run_of(tally: Tally) -> _Run:
    """The first class, which is idle if there is one, against the rest."""
    times_s = np.array([row.time_s for row in tally.rows])
    is_positive, trials = np.zeros(len(times_s), np.bool_), []
    for period in tally.periods:
        inside = (times_s >= period.onset_s + SETTLED_S) & (times_s <= period.onset_s + period.duration_s)
        is_positive[inside] = period.label != tally.classes[0]
        trials.append(np.flatnonzero(inside))
    return _Run(np.array([-row.probabilities[0] for row in tally.rows]), is_positive, trials)


def _neighbours(events: int) -> list[NDArray[np.intp]]:
    return np.split(np.arange(events), range(_EVENTS_A_TRIAL, events, _EVENTS_A_TRIAL))
