"""Every pipeline on real EEG: PhysioNet's motor imagery set, the Unicorn's eight positions.

    python benchmarks/decoders.py [--task feet|fists] [--pipeline NAME] [--data FOLDER]

Each person's runs are left out one at a time, and scored through the runtime's chain.
"""

import argparse
import os
import time
from pathlib import Path

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.event_map import labelled_periods
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_models._file import parse_model
from volistep_training._fitting.pipelines import PIPELINES
from volistep_training._fitting.training import train_model
from volistep_training._scoring.scores import Scores, Tally, score
from volistep_training._scoring.table import format_table

# Each person's runs, and what the labels mean. Fists stand in for feet, with more people.
TASKS: dict[str, tuple[dict[int, tuple[int, ...]], dict[str, str]]] = {
    "feet": ({1: (6, 10, 14), 3: (6, 10), 4: (6, 10, 14)}, {"T0": "idle", "T2": "walk"}),
    "fists": (dict.fromkeys(range(1, 13), (4, 8, 12)), {"T0": "idle", "T1": "walk", "T2": "walk"}),
}
CHANNELS = HEADSET_CHANNELS["unicorn"]


def others_for(pipeline: str, people: list[list[Recording]], wearer: list[Recording]) -> list[Recording]:
    borrows = PIPELINES[pipeline].borrows
    return [run for runs in people if borrows and runs is not wearer for run in runs]


def leave_one_run_out(people: list[list[Recording]], event_map: dict[str, str], pipeline: str) -> Scores:
    tallies = []
    for runs in people:
        for test in runs:
            trained = train_model(
                [run for run in runs if run is not test],
                event_map,
                CHANNELS,
                pipeline,
                others=others_for(pipeline, people, runs),
            )
            rows = decode_recording(parse_model(trained.content, pipeline), test, Pacing())
            tallies.append(Tally(trained.spec.classes).add(rows, labelled_periods(test, event_map)))
    return score(tallies)


def main() -> None:
    data = Path(os.environ.get("VOLISTEP_DATA", Path(__file__).parents[2] / "shared" / "data"))
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--task", choices=TASKS, action="append", help="may be repeated (default: all)")
    parser.add_argument("--pipeline", choices=PIPELINES, action="append", help="likewise")
    parser.add_argument(
        "--data", type=Path, default=data / "imagery" / "eegmmidb", help="holds the EDF files"
    )
    arguments = parser.parse_args()
    for task in arguments.task or TASKS:
        runs_of, event_map = TASKS[task]
        try:
            people = [
                [read_recording(arguments.data / f"S{person:03}R{run:02}.edf") for run in runs]
                for person, runs in runs_of.items()
            ]
        except InputError as error:
            parser.error(str(error))
        names = arguments.pipeline or list(PIPELINES)
        rows = [(name, leave_one_run_out(people, event_map, name)) for name in names]
        print(f"{task}, {len(people)} people, real EEG (development figures)")
        print(format_table(rows, can_drive=True, heading="Pipeline"))
        for name in names:
            began_s = time.perf_counter()
            train_model(people[0], event_map, CHANNELS, name, others=others_for(name, people, people[0]))
            print(f"{name} trains on three runs in {time.perf_counter() - began_s:.1f} s")
        print(flush=True)


if __name__ == "__main__":
    main()
