"""`run --phase-model`."""

import argparse
from typing import TYPE_CHECKING

from volistep_edge._errors import InputError

if TYPE_CHECKING:
    from volistep_edge._runtime.companion import Companion
    from volistep_models._file import ModelFile


def add_phase_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--phase-model",
        metavar="FILE",
        help="also publish the gait phase on the topic phase, by a model from 'volistep gait phase'",
    )


def phase_reporters(arguments: argparse.Namespace, model: "ModelFile") -> list["Companion"]:
    task = model.spec.task
    if task == "phase" or (task != "imagery" and arguments.phase_model is not None):
        raise InputError(
            f"The model {model.name} is a {task} decoder, which cannot drive by itself. "
            "Give an imagery model as MODEL, and a phase model with --phase-model."
        )
    if arguments.phase_model is None:
        return []
    from volistep_edge._gait.phase import PhaseReporter
    from volistep_models._file import read_model

    return [PhaseReporter(read_model(arguments.phase_model), allow_chance=arguments.allow_chance)]
