"""Which electrodes matter, and how the held-out score grows with their number.

Each fold ranks the electrodes on its own training trials, so the curve scores the act of choosing too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import HEADSET_CHANNELS, is_electrode
from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import Windowing
from volistep_training._comparing.jobs import Job, run_jobs, with_classes
from volistep_training._estimators.covariance import band_covariances
from volistep_training._filter_design import design_band
from volistep_training._fitting.electrodes import MOTOR_SET, choose_channels, choose_rate_hz, in_region
from volistep_training._fitting.folds import Fold, make_folds
from volistep_training._fitting.pipelines import check_others, find_pipeline
from volistep_training._fitting.windows import Trial, cut_windows
from volistep_training._scoring.identity import distinct_fingerprints
from volistep_training._scoring.scores import Tally, score

MAX_CANDIDATES = 128  # the ranking's time grows with the fifth power
ENOUGH_WITHIN_AUC = 0.02
_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_BANDS_HZ = ((8, 13), (13, 30))
_QUIET_SHARE = 0.95  # the loudest windows are artefacts, and would rule a mean
_SHRINKAGE = 0.01


@dataclass(frozen=True)
class Point:
    """Held-out tallies, one for each recording tested.

    `channels` is a headset's, or else the choice made on all the trials. Each fold made its own.
    """

    channels: tuple[str, ...]
    fold_channels: Sequence[tuple[str, ...]]
    tallies: Sequence[Tally]
    headset: str | None = None

    @property
    def name(self) -> str:
        return f"{len(self.channels)} ({self.headset})" if self.headset else str(len(self.channels))


@dataclass(frozen=True)
class Curve:
    pipeline: str
    split: str
    ranking: tuple[str, ...]
    points: Sequence[Point]

    @property
    def can_drive(self) -> bool:
        return "idle" in self.points[0].tallies[0].classes

    @property
    def enough(self) -> Point:
        """The fewest chosen electrodes that come near the best AUC."""
        scored = [(point, score(point.tallies).auc or 0) for point in self.points if not point.headset]
        best = max(auc for _, auc in scored)
        return next(point for point, auc in scored if auc >= best - ENOUGH_WITHIN_AUC)

    @property
    def warnings(self) -> list[str]:
        chosen = self.enough.channels
        if not any(map(is_electrode, chosen)) or 2 * len(in_region(chosen, "central")) >= len(chosen):
            return []
        return [
            "Most of the suggested electrodes lie away from the motor cortex, so they may be reading the "
            "sight of the cue or the eyes, which will not be there in self-paced use. "
            f"Compare with --channels {MOTOR_SET}."
        ]

    def as_dict(self) -> dict[str, Any]:
        points = [
            {
                "count": len(point.channels),
                "headset": point.headset,
                "channels": point.channels,
                "fold_channels": point.fold_channels,
                **score(point.tallies).as_dict(),
            }
            for point in self.points
        ]
        heading = {"pipeline": self.pipeline, "split": self.split, "ranking": self.ranking}
        return {**heading, "suggested": self.enough.channels, "warnings": self.warnings, "curve": points}


def trace_curve(
    recordings: Sequence[Recording],
    event_map: Mapping[str, str] | None,
    pipeline: str,
    *,
    channels: Sequence[str] | None = None,
    counts: Sequence[int] | None = None,
    others: Sequence[Recording] = (),
    ica: bool = False,
    workers: int | None = None,
) -> Curve:
    check_others(pipeline, given=bool(others))
    recordings = with_classes(recordings, event_map)
    others = with_classes(others, event_map) if others else []
    names = choose_channels(recordings, channels)
    counts = _check_counts(counts, len(names))
    distinct_fingerprints([*recordings, *others], names)
    trials = [Trial(run, period) for run, recording in enumerate(recordings) for period in recording.events]
    ranker = _Ranker(recordings, trials, names)
    split, folds = make_folds(trials, ranker.usable, find_pipeline(pipeline).window_s)
    ranking, fold_rankings = (
        ranker.rank(sorted(ranker.usable)),
        [ranker.rank(fold.training) for fold in folds],
    )

    points = [Point(ranking[:count], [each[:count] for each in fold_rankings], ()) for count in counts]
    points += [
        Point(worn, [worn] * len(folds), (), headset)
        for headset, worn in HEADSET_CHANNELS.items()
        if set(worn) < set(names)
    ]
    sides = [_both_sides(recordings, trials, fold) for fold in folds]
    jobs = [
        Job(f"With fold {number} of {len(folds)} held out", pipeline, chosen, *side, others, ica)
        for point in points
        for number, (chosen, side) in enumerate(zip(point.fold_channels, sides, strict=True), start=1)
    ]
    results = iter(run_jobs(jobs, Pacing(), workers))
    scored = [replace(point, tallies=_by_run(folds, [next(results) for _ in folds])) for point in points]
    return Curve(pipeline, split, ranking, scored)


def rank_channels(class_means: NDArray[np.float64]) -> list[int]:
    """Return the channels, best first, by backward elimination (Barachant and Bonnet 2011).

    Each step drops the channel whose loss leaves the classes furthest apart, by Riemannian distance.

    Parameters
    ----------
    class_means : shape (n_classes, n_bands, n_channels, n_channels)
        Positive definite.
    """
    first, second = np.triu_indices(len(class_means), 1)

    def distance(kept: list[int]) -> float:
        means = class_means[..., kept, :][..., kept]
        whiteners = np.linalg.inv(np.linalg.cholesky(means[first]))
        ratios = np.linalg.eigvalsh(whiteners @ means[second] @ whiteners.swapaxes(-1, -2))
        return float(np.square(np.log(ratios)).sum())

    kept, dropped = list(range(class_means.shape[-1])), []
    while len(kept) > 1:
        without = [distance(kept[:place] + kept[place + 1 :]) for place in range(len(kept))]
        dropped.append(kept.pop(int(np.argmax(without))))
    return kept + dropped[::-1]


class _Ranker:
    def __init__(
        self, recordings: Sequence[Recording], trials: Sequence[Trial], names: tuple[str, ...]
    ) -> None:
        rate_hz = choose_rate_hz(recordings)
        bands = tuple(design_band(*edges_hz, rate_hz) for edges_hz in _BANDS_HZ)
        windows = cut_windows(recordings, trials, Windowing(names, rate_hz, bands, (), round(rate_hz)))
        self.usable = set(windows.trials.tolist())
        self._names, self._trials = names, windows.trials
        self._labels = np.array([trial.period.label for trial in trials])[windows.trials]
        if len(set(self._labels)) < 2:
            raise InputError(
                "Choosing electrodes needs undamaged trials of two or more classes. "
                "Map rest and imagery, as in --events T0=idle,T2=walk."
            )
        self._covariances = band_covariances(windows.signals_uv)

    def rank(self, trials: Sequence[int]) -> tuple[str, ...]:
        chosen, means = np.isin(self._trials, trials), []
        for label in np.unique(self._labels[chosen]):
            members = self._covariances[chosen & (self._labels == label)]
            loudness = np.einsum("wbcc->w", members)
            mean = members[loudness <= np.quantile(loudness, _QUIET_SHARE)].mean(axis=0)
            means.append(mean * (1 + _SHRINKAGE * np.eye(len(self._names))))
        return tuple(self._names[index] for index in rank_channels(np.array(means)))


def _check_counts(counts: Sequence[int] | None, available: int) -> list[int]:
    if available > MAX_CANDIDATES:
        raise InputError(
            f"There are {available} channels to choose from, and the limit is {MAX_CANDIDATES}. "
            "Name the candidates with --channels."
        )
    if counts is None:
        return [*(count for count in _COUNTS if count < available), available]
    if max(counts) > available:
        raise InputError(f"--counts asks for {max(counts)} electrodes, of {available}. Give smaller counts.")
    return sorted(set(counts))


def _both_sides(
    recordings: Sequence[Recording], trials: Sequence[Trial], fold: Fold
) -> tuple[list[Recording], list[Recording]]:
    """The training side has every tested stretch marked as lost, so nothing there can be fitted on."""
    training = []
    for run, recording in enumerate(recordings):
        if events := tuple(trials[index].period for index in fold.training if trials[index].run == run):
            times_s, gaps = np.arange(len(recording.gaps)) / recording.info.rate_hz, recording.gaps.copy()
            for test in fold.tests:
                gaps |= (test.run == run) & (test.after_s <= times_s) & (times_s < test.until_s)
            training.append(replace(recording, events=events, gaps=gaps))
    tests = [
        replace(recordings[test.run], events=tuple(trials[index].period for index in test.trials))
        for test in fold.tests
    ]
    return training, tests


def _by_run(folds: Sequence[Fold], results: Sequence[Sequence[Tally]]) -> list[Tally]:
    runs: dict[int, list[Tally]] = {}
    for fold, tallies in zip(folds, results, strict=True):
        for test, tally in zip(fold.tests, tallies, strict=True):
            runs.setdefault(test.run, []).append(tally)
    return [Tally.joined(parts) for parts in runs.values()]
