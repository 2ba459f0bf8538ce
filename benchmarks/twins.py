"""The figures of docs/tflite.md: how far TFLite graphs lie from their pipelines and their ONNX twins.

python benchmarks/twins.py --data FOLDER
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_models._file import ModelFile, attach_spec, parse_model
from volistep_training._adaptation.pipelines import STRIKE_PIPELINES
from volistep_training._adaptation.training import train_on_strikes
from volistep_training._export.checking import run_graph
from volistep_training._export.twin import make_twin, simulate_windows
from volistep_training._fitting.pipelines import PIPELINES
from volistep_training._fitting.planning import plan_training
from volistep_training._p300.pipelines import P300_PIPELINES
from volistep_training._p300.training import train_p300
from volistep_training._phase.training import train_phase

FEET = {"T0": "idle", "T2": "walk"}
SIDES = {"T0": "idle", "T1": "left", "T2": "right"}
FLASHES = {"1": "nontarget", "2": "target"}


def describe_twin(original: ModelFile) -> str:
    answers = run_graph(original.content, simulate_windows(original.spec), len(original.spec.classes))
    unsure = np.mean(answers.max(axis=1) < 0.999)
    return f"converted {make_twin(original)[1]:.1e} ({unsure:.0%} of its windows under 0.999)"


def measure_imagery(
    name: str, runs: list[Recording], events: dict[str, str], others: list[Recording]
) -> None:
    job = plan_training(runs[:-1], events, HEADSET_CHANNELS["unicorn"], name, others=others).job
    fits = [replace(job, kind=kind).fit(job.windows, job.walking) for kind in ("onnx", "tflite")]
    models = [parse_model(attach_spec(each.graph, each.spec), name) for each in fits]
    rows = list(zip(*(decode_recording(each, runs[-1], Pacing()) for each in models), strict=True))
    changed = sum(first.state != second.state for first, second in rows)
    print(
        f"{name}, {len(events)} classes: trained {fits[1].difference:.1e}, {describe_twin(models[0])},",
        f"{changed} of {len(rows)} states differ",
    )


def measure(name: str, train: Callable[..., Any]) -> None:
    difference = train(kind="tflite").spec.training["export_difference"]
    print(f"{name}: trained {difference:.1e}, {describe_twin(parse_model(train().content, name))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", type=Path, required=True, help="holds imagery/eegmmidb and p300")
    data = parser.parse_args().data

    def runs(*names: str) -> list[Recording]:
        return [read_recording(data / "imagery" / "eegmmidb" / f"{name}.edf") for name in names]

    print("Real EEG")
    feet, others = runs("S004R06", "S004R10", "S004R14"), runs("S001R06", "S003R06")
    for name, recipe in PIPELINES.items():
        measure_imagery(name, feet, FEET, others if recipe.borrows else [])
    measure_imagery("tangent-space", runs("S001R04", "S001R08", "S001R12"), SIDES, [])
    flashes = [read_recording(path) for path in sorted((data / "p300").glob("day1-*.csv"))]
    for name in P300_PIPELINES:
        measure(name, partial(train_p300, flashes, FLASHES, None, name))
    print("Simulated EEG")
    walks = [simulate_paced_walk(blocks=8, seed=1)]
    for name in STRIKE_PIPELINES:
        measure(name, partial(train_on_strikes, walks, None, name))
    measure("phase-lstm", partial(train_phase, [simulate_paced_walk(blocks=3, seed=1)]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
