"""The speed of a walk, and how far the wearer may change it."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from volistep_bridge._protocol import SPEEDS
from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError

if TYPE_CHECKING:
    from volistep_edge._runtime.companion import Companion
    from volistep_models._file import ModelFile


def add_speed_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("speed")
    group.add_argument(
        "--speed", choices=SPEEDS, default=Pacing.speed, help="at which a walk begins (default: %(default)s)"
    )
    group.add_argument(
        "--pace-model", metavar="FILE", help="change the speed during a walk, by a model of paced walking"
    )
    for end in ("slowest", "fastest"):
        group.add_argument(
            f"--{end}-speed", choices=SPEEDS, help=f"the {end} that the pace model may set (default: --speed)"
        )


def with_speed_range(pacing: Pacing, arguments: argparse.Namespace) -> Pacing:
    slowest, fastest = arguments.slowest_speed or pacing.speed, arguments.fastest_speed or pacing.speed
    if arguments.pace_model is None:
        if arguments.slowest_speed or arguments.fastest_speed:
            raise InputError("Only a pace model changes the speed. Give --pace-model, or only --speed.")
    elif pacing.mode != "continuous":
        raise InputError("Single steps have no speed. Leave out --pace-model, or give --mode continuous.")
    elif not SPEEDS.index(slowest) <= SPEEDS.index(pacing.speed) <= SPEEDS.index(fastest):
        raise InputError(
            f"Walks begin at the speed {pacing.speed}, outside the range from {slowest} to {fastest}. "
            "Give a --speed from --slowest-speed to --fastest-speed."
        )
    elif slowest == fastest:
        raise InputError(
            f"The pace model may choose no speed but {slowest}. "
            "Give it a range with --slowest-speed or --fastest-speed."
        )
    return replace(pacing, slowest_speed=slowest, fastest_speed=fastest)


def pace_readers(arguments: argparse.Namespace, main: "ModelFile") -> tuple[list["Companion"], list[str]]:
    """Return the companion for `--pace-model`, if there is one, and what the user must know about it."""
    if arguments.pace_model is None:
        return [], []
    from volistep_edge._gait.pace import PaceReader
    from volistep_models._file import read_model

    if main.spec.task != "imagery":
        raise InputError(
            f"The model {main.name} is a {main.spec.task} decoder, which cannot start a walk. "
            "Give an imagery model as MODEL, beside --pace-model."
        )
    model = read_model(arguments.pace_model)
    reader = PaceReader(model)
    if model.spec.training.get("verdict") == "good":
        return [reader], []
    return [reader], [f"{model.name} is not yet reliable: it may miss a change of pace, or make one unasked."]
