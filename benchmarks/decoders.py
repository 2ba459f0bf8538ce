"""Every pipeline on real EEG, beside MNE and pyRiemann, and then the limits of the default.

    python -m benchmarks.decoders [--part NAME] [--pipeline NAME]

VOLISTEP_DATA names the folder with imagery/eegmmidb and gait/ear. Models read the Unicorn's eight positions.
Each person's runs are left out one at a time, and scored through the runtime's chain.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.decoder_limits import PARTS as DEFAULT_PARTS
from benchmarks.decoder_peers import PEERS, train_peer
from benchmarks.imagery import (
    EYES_CLOSED,
    EYES_OPEN,
    FEET,
    FISTS,
    RESTING_PEOPLE,
    SCORE_HEADING,
    UNICORN,
    Decoder,
    Task,
    decode,
    fit_model,
    print_table,
    read_run,
    score_cells,
    walking_share,
)
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording
from volistep_training._fitting.pipelines import PIPELINES
from volistep_training._fitting.training import train_model
from volistep_training._scoring.scores import score

SHUFFLED_PEOPLE = (1, 2, 4, 7)


def others_for(name: str, task: Task, wearer: int) -> list[Recording]:
    """One run of each other person, for a pipeline that borrows."""
    return [task.runs(person)[0] for person in task.numbers if PIPELINES[name].borrows and person != wearer]


def train(name: str, task: Task, person: int, runs: list[Recording]) -> Decoder:
    if name in PEERS:
        return train_peer(name, task, runs)
    return partial(decode, fit_model(runs, task.events, pipeline=name, others=others_for(name, task, person)))


def control(task: Task, names: list[str]) -> None:
    rows = ([name, *score_cells(task.leave_one_run_out(partial(train, name)))] for name in names)
    print_table(f"Imagined {task.name}, {len(task.numbers)} people", ("Pipeline", *SCORE_HEADING), rows)


def rest(names: list[str]) -> None:
    def row(name: str) -> list[str]:
        decoders = {person: train(name, FEET, person, FEET.runs(person)) for person in RESTING_PEOPLE}
        return [name] + [
            ", ".join(
                f"{walking_share(each(read_run(person, number))):.1%}" for person, each in decoders.items()
            )
            for number in (EYES_CLOSED, EYES_OPEN)
        ]

    title = "Time spent walking in a minute of rest that was never trained on: feet models of S001, S003"
    print_table(title, ("Pipeline", "Eyes closed", "Eyes open"), map(row, names))


def shuffle(recording: Recording, random: np.random.Generator) -> Recording:
    labels = random.permutation([event.label for event in recording.events]).tolist()
    pairs = zip(recording.events, labels, strict=True)
    return replace(recording, events=tuple(replace(event, label=label) for event, label in pairs))


def shuffled(names: list[str]) -> None:
    """Every pipeline meets other shuffles."""

    def rows() -> Iterator[list[str]]:
        for name in names:
            random = np.random.default_rng([*PIPELINES, *PEERS].index(name))
            aucs, verdicts, times_s = [], [], []
            for person in SHUFFLED_PEOPLE:
                runs = [shuffle(run, random) for run in FISTS.runs(person)]
                if name in PEERS:
                    aucs.append(
                        score([FISTS.tally(train(name, FISTS, person, runs[1:])(runs[0]), runs[0])]).auc
                    )
                    continue
                others = others_for(name, FISTS, person)
                began_s = time.process_time()
                trained = train_model(runs, FISTS.events, UNICORN, name, others=others)
                times_s.append(time.process_time() - began_s)
                aucs.append(trained.scores.auc)
                verdicts.append(trained.spec.is_chance_level)
            own = [f"{sum(verdicts)} of {len(verdicts)}", f"{max(times_s):.1f} s"] if verdicts else ["-", "-"]
            yield [name, f"{fmean(aucs):.3f}", *own]

    heading = ("Pipeline", "AUC", "Called chance", "Longest training on three runs (CPU)")
    print_table(f"Shuffled trial labels: fists, {len(SHUFFLED_PEOPLE)} people", heading, rows())


PARTS: dict[str, Callable[[list[str]], None]] = {
    "feet": partial(control, FEET),
    "fists": partial(control, FISTS),
    "rest": rest,
    "shuffled": shuffled,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parts, names = [*PARTS, *DEFAULT_PARTS], [*PIPELINES, *PEERS]
    parser.add_argument("--part", choices=parts, action="append", help="may be repeated (default: all)")
    parser.add_argument("--pipeline", choices=names, action="append", help="likewise")
    arguments = parser.parse_args()
    print("Real EEG. The defaults were chosen on these recordings, so these are development figures.")
    try:
        with threadpool_limits(1):
            for part in arguments.part or parts:
                if part in PARTS:
                    PARTS[part](arguments.pipeline or names)
                else:
                    DEFAULT_PARTS[part]()
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
