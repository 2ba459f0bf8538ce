"""Splits for cross-validation, in which no trial is on both sides."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from volistep_edge._errors import InputError
from volistep_training._fitting.windows import Trial
from volistep_training._scoring.scores import GRACE_S, SLACK_S, due_s

MAX_FOLDS = 5
_LEAST_TRAINING_TRIALS = 2  # of each class, since calibration splits them again


@dataclass(frozen=True)
class Stretch:
    """Whole trials of one run, scored on the decisions after `after_s` and until `until_s`."""

    run: int
    trials: tuple[int, ...]
    after_s: float = -inf
    until_s: float = inf

    def holds(self, time_s: float) -> bool:
        return self.after_s + SLACK_S < due_s(time_s) <= self.until_s + SLACK_S


@dataclass(frozen=True)
class Fold:
    training: tuple[int, ...]
    tests: tuple[Stretch, ...]


def make_folds(
    trials: Sequence[Trial], usable: Collection[int], window_s: float, reach_s: float = 0.0
) -> tuple[str, list[Fold]]:
    """Split by `runs` where the other runs can always train every class, and else by `blocks` of trials.

    Parameters
    ----------
    trials
        By run, then by onset. Folds refer to positions in this list.
    usable
        The trials that have windows to train on. The others are still tested.
    reach_s
        How far before its onset a trial's training windows may begin.
    """
    runs = sorted({trial.run for trial in trials})
    members = [tuple(index for index, trial in enumerate(trials) if trial.run == run) for run in runs]
    whole_runs = [Stretch(run, indices) for run, indices in zip(runs, members, strict=True)]
    blocks = [
        [_block(trials, part.tolist()) for part in np.array_split(indices, MAX_FOLDS)] for indices in members
    ]
    splits = {
        "runs": [whole_runs[first::MAX_FOLDS] for first in range(MAX_FOLDS)],
        "blocks": [[block for block in parts if block] for parts in zip(*blocks, strict=True)],
    }
    classes = {trial.period.label for trial in trials}
    for name, groups in splits.items():
        folds = [
            Fold(_untouched(trials, usable, tests, window_s, reach_s), tuple(tests))
            for tests in groups
            if tests
        ]
        counts = [
            Counter(trials[index].period.label for index in fold.training if trials[index].usual)
            for fold in folds
        ]
        fewest, scarcest = min((count[label], label) for count in counts for label in classes)
        if fewest >= _LEAST_TRAINING_TRIALS:
            return name, folds
    raise InputError(
        f"Too few trials to cross-validate: with one block held out, {scarcest} has {fewest} left "
        f"to train on and needs {_LEAST_TRAINING_TRIALS}. Record more trials, and let the classes take turns."
    )


def _block(trials: Sequence[Trial], indices: Sequence[int]) -> Stretch | None:
    if not indices:
        return None
    first, end_s = trials[indices[0]], max(trials[index].end_s for index in indices)
    return Stretch(first.run, tuple(indices), first.onset_s, end_s + GRACE_S)


def _untouched(
    trials: Sequence[Trial],
    usable: Collection[int],
    tests: Sequence[Stretch],
    window_s: float,
    reach_s: float,
) -> tuple[int, ...]:
    """A block's first windows reach back into the trial before it, and its grace into the one after."""
    return tuple(
        index
        for index, trial in enumerate(trials)
        if index in usable
        and not any(
            trial.run == test.run
            and trial.end_s > test.after_s - window_s + SLACK_S
            and trial.onset_s - reach_s < test.until_s - SLACK_S
            for test in tests
        )
    )
