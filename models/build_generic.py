"""Rebuilds the shipped generic models, in both kinds, and their cards from PhysioNet's motor imagery set.

python models/build_generic.py --data FOLDER [--output FOLDER]
"""

import argparse
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.event_map import labelled_periods
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile, parse_model, shipped_path
from volistep_training._export.twin import make_twin
from volistep_training._fitting.generic import BASELINE_S, Person, Task, fit_generic, summarise_person
from volistep_training._scoring.identity import distinct_fingerprints
from volistep_training._scoring.scores import Scores, Tally, score

CHANNELS = {"generic-unicorn": HEADSET_CHANNELS["unicorn"], "generic-central": ("C3", "Cz", "C4", "Pz")}
FEET_RUNS = dict.fromkeys(range(1, 13), (6,)) | {1: (6, 10, 14), 3: (6, 10), 4: (6, 10, 14)}
FIST_RUNS = (4, 8, 12)
FEET = {"T0": "idle", "T2": "walk"}
FISTS = {"T0": "idle", "T1": "walk", "T2": "walk"}
FIST_SHARE = 0.3
RATE_HZ = 160.0
CREDIT = "Schalk et al., EEG Motor Movement/Imagery Dataset 1.0.0, PhysioNet (ODC-By 1.0)"
LIMIT = "A starting point for practice, not fit to drive a real orthosis."

CARD = """\
# `{name}`

**{limit}** Calibrate, and train a personal model.

| | |
|---|---|
| Reads | {channels}; 2.4 s of 8–45 Hz at 160 Hz, to which other rates are converted |
| Says | `idle` or `walk` |
| Needs | {baseline_s:g} s of rest with open eyes at the start of each stream, to which it adapts |
| Data | S001 to S012: {feet_runs} runs of imagined feet and {fist_runs} of fists, from wet electrodes |
| Credit | [{credit}](https://physionet.org/content/eegmmidb/1.0.0/) |
| Rebuild | `python models/build_generic.py --data FOLDER`, which also writes this card |

## Scores on people left out

Real EEG: run 6 of each person, `T0=idle,T2=walk`, through the runtime's chain with a model of the others.
The settings were chosen on these people, so these are development figures.

| Person | AUC | Hits | False starts |
|---|---|---|---|
{rows}

## Limits

- For {below} of the twelve, the AUC is under 0.5: it answers their rest more than their imagery.
- It misses most imagery, and cannot tell feet from hands.
- The volunteers saw a cue during imagery, and it may partly read their response to that.
- It has not been tried on dry electrodes, on a real headset, or on anyone with a brain or spinal injury.
- Whatever the wearer does in the first {baseline_s:g} s is taken for rest, closed eyes included.
"""


def read_tasks(data: Path) -> dict[int, list[Task]]:
    def runs(person: int, numbers: tuple[int, ...]) -> list[Recording]:
        return [read_recording(data / f"S{person:03}R{number:02}.edf") for number in numbers]

    return {
        person: [
            Task(runs(person, feet), FEET, 1 - FIST_SHARE),
            Task(runs(person, FIST_RUNS), FISTS, FIST_SHARE),
        ]
        for person, feet in FEET_RUNS.items()
    }


def leave_people_out(people: dict[int, Person]) -> Iterator[tuple[int, ModelFile]]:
    for person in people:
        others = [each for other, each in people.items() if other != person]
        yield person, parse_model(fit_generic(others, {}), f"without S{person:03}")


def row(name: str, scores: Scores) -> str:
    false_starts = f"{scores.false_starts} in {scores.idle_minutes:.1f} min"
    return f"| {name} | {scores.auc:.3f} | {scores.hits}/{scores.imagery_periods} | {false_starts} |"


def build(name: str, tasks: dict[int, list[Task]], output: Path) -> None:
    people = {person: summarise_person(each, CHANNELS[name], RATE_HZ) for person, each in tasks.items()}
    tallies = {}
    for person, model in leave_people_out(people):
        run = tasks[person][0].recordings[0]
        rows = decode_recording(model, run, Pacing())
        tallies[f"S{person:03}"] = Tally(model.spec.classes).add(rows, labelled_periods(run, FEET))
    overall = score(list(tallies.values()))
    each = {person: score([tally]) for person, tally in tallies.items()}
    recordings = [run for own in tasks.values() for task in own for run in task.recordings]
    record = {
        "volistep": version("volistep"),
        "limit": LIMIT,
        "credit": CREDIT,
        "recordings": [
            {"name": Path(each.name).name, "sha256": each.sha256}
            for each in distinct_fingerprints(recordings, CHANNELS[name])
        ],
        "cross_validation": {
            "split": "people",
            "folds": len(people),
            "mode": Pacing.mode,
            **overall.as_dict(),
        },
    }
    model = parse_model(fit_generic(list(people.values()), record), name)
    (output / f"{name}.onnx").write_bytes(model.content)
    (output / f"{name}.tflite").write_bytes(make_twin(model)[0])
    card = CARD.format(
        name=name,
        limit=LIMIT,
        credit=CREDIT,
        channels=", ".join(CHANNELS[name]),
        baseline_s=BASELINE_S,
        feet_runs=sum(map(len, FEET_RUNS.values())),
        fist_runs=len(FIST_RUNS) * len(people),
        rows="\n".join(row(*pair) for pair in (each | {"**All**": overall}).items()),
        below=sum(scores.auc < 0.5 for scores in each.values()),
    )
    (output / f"{name}.md").write_text(card, encoding="utf-8")
    print(row(name, overall))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", type=Path, required=True, help="holds S001R04.edf and the like")
    parser.add_argument("--output", type=Path, default=shipped_path("").parent, help="default: the package")
    arguments = parser.parse_args()
    try:
        tasks = read_tasks(arguments.data)
        arguments.output.mkdir(parents=True, exist_ok=True)
    except (InputError, OSError) as error:
        parser.error(str(error))
    with threadpool_limits(1):
        for name in CHANNELS:
            build(name, tasks, arguments.output)


if __name__ == "__main__":
    main()
