"""Pipelines side by side, on the same splits."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording
from volistep_training._comparing.grouping import Split
from volistep_training._comparing.jobs import Job, run_jobs, with_classes
from volistep_training._fitting.electrodes import choose_channels
from volistep_training._fitting.pipelines import PIPELINES, find_pipeline
from volistep_training._scoring.identity import distinct_fingerprints
from volistep_training._scoring.scores import Scores, Tally, score

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Comparison:
    """`tallies` holds, for each pipeline and each of `splits`, a tally for each recording tested."""

    across: str
    splits: Sequence[Split]
    tallies: Mapping[str, Sequence[Sequence[Tally]]]

    @property
    def can_drive(self) -> bool:
        return all("idle" in each[0].classes for splits in self.tallies.values() for each in splits)

    def overall(self, pipeline: str) -> list[Tally]:
        return [tally for each in self.tallies[pipeline] for tally in each]

    def by_group(self, pipeline: str) -> dict[str, Scores]:
        """By person; or, where there is only one, by what was left out."""
        several = len({split.person for split in self.splits}) > 1
        groups: dict[str, list[Tally]] = {}
        for split, tallies in zip(self.splits, self.tallies[pipeline], strict=True):
            groups.setdefault(split.person if several else split.name, []).extend(tallies)
        return {name: score(tallies) for name, tallies in groups.items()}

    def as_dict(self, recordings: Sequence[str]) -> dict[str, Any]:
        def describe(split: Split, tallies: Sequence[Tally]) -> dict[str, Any]:
            return {
                "left_out": split.name,
                "person": split.person,
                "trained_on": [recordings[index] for index in split.training],
                "tested_on": [recordings[index] for index in split.tests],
                **score(tallies).as_dict(),
            }

        pipelines = [
            {
                "pipeline": name,
                **score(self.overall(name)).as_dict(),
                "splits": list(map(describe, self.splits, tallies)),
            }
            for name, tallies in self.tallies.items()
        ]
        return {"across": self.across, "pipelines": pipelines}


def choose_pipelines(text: str, splits: Sequence[Split], *, has_others: bool) -> list[str]:
    """Read `NAME,...` or `all`. One that borrows needs `--others`, or people outside each split."""
    can_borrow = has_others or all(_strangers(split, splits) for split in splits)
    names = list(PIPELINES if text == "all" else dict.fromkeys(name.strip() for name in text.split(",")))
    borrowers = [name for name in names if find_pipeline(name).borrows]
    if has_others and not borrowers:
        raise InputError("None of these pipelines makes use of --others. Leave it out.")
    if can_borrow or not borrowers:
        return names
    if text != "all":
        raise InputError(f"{borrowers[0]} borrows from other people's recordings. Give some with --others.")
    _log.warning("Left out, since they need --others: %s.", ", ".join(borrowers))
    return [name for name in names if name not in borrowers]


def compare(
    pipelines: Sequence[str],
    recordings: Sequence[Recording],
    event_map: Mapping[str, str] | None,
    across: str,
    splits: Sequence[Split],
    *,
    channels: Sequence[str] | None,
    others: Sequence[Recording],
    ica: bool,
    pacing: Pacing,
    workers: int | None,
) -> Comparison:
    recordings = with_classes(recordings, event_map)
    others = with_classes(others, event_map) if others else []
    channels = choose_channels(recordings, channels)
    distinct_fingerprints([*recordings, *others], channels)
    jobs = [
        Job(
            f"{name} without {split.name}",
            name,
            channels,
            [recordings[index] for index in split.training],
            [recordings[index] for index in split.tests],
            others or [recordings[index] for index in _strangers(split, splits)]
            if PIPELINES[name].borrows
            else (),
            ica,
        )
        for name in pipelines
        for split in splits
    ]
    results = iter(run_jobs(jobs, pacing, workers))
    return Comparison(across, splits, {name: [next(results) for _ in splits] for name in pipelines})


def _strangers(split: Split, splits: Sequence[Split]) -> list[int]:
    return sorted({index for each in splits for index in each.tests} - {*split.training, *split.tests})
