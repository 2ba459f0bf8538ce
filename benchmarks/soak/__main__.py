"""The two soaks, on simulated EEG and on Linux. docs/speed.md has the results."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import tempfile
from pathlib import Path

from tests.support.command import volistep_process
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import ModelFile, read_model


def train_elsewhere(folder: Path) -> ModelFile:
    """In another process, since a leak could hide in the memory that training has freed."""
    write_recording(simulate_recording(trials=40, seed=1), folder / "calibration.bdf")
    with volistep_process("train", folder / "calibration.bdf", "-o", folder / "wearer.onnx") as training:
        training.communicate()
    return read_model(folder / "wearer.onnx")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = parser.add_subparsers(dest="kind", required=True)
    kinds.add_parser("fast", help="at full speed").add_argument("--hours", type=float, default=8)
    kinds.add_parser("live", help="in real time").add_argument("--minutes", type=float, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if arguments.kind == "fast":
            from benchmarks.soak import fast

            has_passed = fast.soak(train_elsewhere(Path(name)), Path(name), arguments.hours)
        else:
            from benchmarks.soak import live

            has_passed = live.soak(Path(name), arguments.minutes)
    return 0 if has_passed else 1


if __name__ == "__main__":
    raise SystemExit(main())
