"""MODEL and its options, the same for `run`, `decode` and `evaluate`."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from volistep_edge._printable import printable

if TYPE_CHECKING:
    from volistep_models._file import ModelFile


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", metavar="MODEL", help="an .onnx or .tflite file, generic-unicorn or generic-central"
    )
    add_recentre_argument(parser)


def add_recentre_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--recentre",
        action="store_true",
        help="on another day: adapt the model to the first 30 s, in which the wearer rests with open eyes",
    )


def model_from(arguments: argparse.Namespace) -> "ModelFile":
    from volistep_edge._decoding.recentring import recentred
    from volistep_models._file import read_model

    model = read_model(arguments.model)
    return recentred(model) if arguments.recentre else model


def notes_on(model: "ModelFile", *, allow_chance: bool) -> Iterator[str]:
    """What whoever starts a run must know about its model."""
    spec = model.spec
    if spec.is_generic:
        yield (
            f"{model.name} was trained on other people. It is a starting point for practice, "
            "and not fit to drive a real orthosis."
        )
    if spec.is_chance_level:
        outcome = "it will start at random" if allow_chance else "it will not arm without --allow-chance"
        yield f"{model.name} scored no better than chance: {outcome}."
    elif isinstance(verdict_text := spec.training.get("verdict_text"), str):
        # Whoever runs a model may not be who trained it, and saw its warnings.
        yield printable(f"{model.name}: {verdict_text}")
    if spec.recentring and spec.recentring.active:
        yield f"Rest with open eyes for the first {spec.recentring.baseline_s:g} s, while the model adapts."
