"""What the decoder benchmarks share: PhysioNet's motor imagery set, and leaving one run out at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from benchmarks.data import DATA
from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import Row, decode_recording
from volistep_edge._recordings.event_map import labelled_periods
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile
from volistep_training._fitting import training
from volistep_training._fitting.planning import plan_training
from volistep_training._scoring.scores import Scores, Tally, score

UNICORN = HEADSET_CHANNELS["unicorn"]
CLASSES = ("idle", "walk")
EYES_OPEN, EYES_CLOSED = 1, 2  # the numbers of the runs of rest
RESTING_PEOPLE = (1, 3)  # those with both, and with several runs of feet

Decoder = Callable[[Recording], Iterable[Row]]


@cache
def read_run(person: int, number: int) -> Recording:
    return read_recording(DATA / "imagery" / "eegmmidb" / f"S{person:03}R{number:02}.edf")


@dataclass(frozen=True, eq=False)
class Task:
    """Each person's runs, and what the labels mean."""

    name: str
    numbers: dict[int, tuple[int, ...]]
    events: dict[str, str]

    def runs(self, person: int) -> list[Recording]:
        return [read_run(person, number) for number in self.numbers[person]]

    def folds(self) -> Iterator[tuple[int, list[Recording], Recording]]:
        """Yield a person, the runs to train on, and the run to test on."""
        for person in self.numbers:
            for test in self.runs(person):
                yield person, [run for run in self.runs(person) if run is not test], test

    def tally(self, rows: Iterable[Row], test: Recording) -> Tally:
        return Tally(CLASSES).add(rows, labelled_periods(test, self.events))

    def leave_one_run_out(self, train: Callable[["Task", int, list[Recording]], Decoder]) -> Scores:
        return score(
            [self.tally(train(self, person, runs)(test), test) for person, runs, test in self.folds()]
        )


FEET = Task("feet", {1: (6, 10, 14), 3: (6, 10), 4: (6, 10, 14)}, {"T0": "idle", "T2": "walk"})
FISTS = Task("fists", dict.fromkeys(range(1, 13), (4, 8, 12)), {"T0": "idle", "T1": "walk", "T2": "walk"})


def fit_model(
    runs: Sequence[Recording], events: dict[str, str], channels: Sequence[str] = UNICORN, **options: Any
) -> ModelFile:
    return training.fit_model(plan_training(runs, events, channels, **options), "of the benchmark")


def decode(model: ModelFile, recording: Recording) -> list[Row]:
    return list(decode_recording(model, recording, Pacing()))


def walking_share(rows: Iterable[Row]) -> float:
    states = [row.state for row in rows]
    return states.count("walk") / len(states)


def print_table(title: str, heading: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown, each row as soon as it is measured."""
    print(f"\n{title}\n\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


SCORE_HEADING = ("AUC", "Hits", "Delay", "False starts a minute", "Overrun", "Doubtful")


def score_cells(scores: Scores) -> list[str]:
    return [
        f"{scores.auc:.3f}",
        f"{scores.hits}/{scores.imagery_periods}",
        "-" if scores.start_delay_s is None else f"{scores.start_delay_s:.2f} s",
        f"{scores.false_starts_per_minute:.2f} ({scores.false_starts} in {scores.idle_minutes:.1f} min)",
        f"{scores.overrun:.1%}",
        f"{scores.doubtful_decisions / scores.decisions:.0%}",
    ]
