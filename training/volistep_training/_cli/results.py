"""What `train` and `evaluate` say, whatever the kind of model."""

import argparse
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, TypeVar

from volistep_edge._errors import InputError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from volistep_models._spec import ModelSpec

CANNOT_DRIVE = (
    "This model has no idle class, so it cannot drive an orthosis. It is scored by AUC and accuracy."
)
_ALWAYS_REPORTED = ("pipeline", "verdict", "verdict_text", "warnings")
_NOT_HELD_OUT = "NOT HELD OUT: %s was trained on %s, so these scores flatter it. Evaluate on another run."

_Scores = TypeVar("_Scores", bound="DataclassInstance")

_log = logging.getLogger(__name__)


def refuse_options(arguments: argparse.Namespace, names: Sequence[str], kind: str) -> None:
    for name in names:
        if getattr(arguments, name, None):
            raise InputError(f"--{name.replace('_', '-')} does not apply to {kind} models. Leave it out.")


def print_training(
    arguments: argparse.Namespace,
    spec: "ModelSpec",
    runs: Sequence[tuple[str, _Scores]],
    overall: _Scores,
    format_table: Callable[[list[tuple[str, _Scores]]], str],
    *,
    title: str,
    reported: Sequence[str],
) -> None:
    """`title` heads the table. `reported` are the further keys of the training record that JSON shows."""
    record = spec.training
    for warning in record["warnings"]:
        _log.warning(warning)
    if arguments.json:
        fields = {"model": arguments.output, "channels": spec.windowing.channels}
        fields |= {name: record[name] for name in (*_ALWAYS_REPORTED, *reported)} | record["cross_validation"]
        fields["runs"] = [{"recording": name, **asdict(scores)} for name, scores in runs]
        print(json.dumps(fields, indent=2, allow_nan=False))
    else:
        print(title, format_table([*runs, ("Overall", overall)]), record["verdict_text"], sep="\n")


def print_evaluation(
    arguments: argparse.Namespace,
    model: str,
    runs: Sequence[tuple[str, bool, _Scores]],
    overall: _Scores,
    format_table: Callable[[list[tuple[str, _Scores]]], str],
    **heading: str,
) -> None:
    """Each of `runs` is a recording's name, whether it was held out, and its scores."""
    seen = [name for name, held_out, _ in runs if not held_out]
    for name in seen:
        _log.warning(_NOT_HELD_OUT, model, name)
    if arguments.json:
        each = [{"recording": name, "held_out": held_out, **asdict(own)} for name, held_out, own in runs]
        fields = {"model": model, **heading, "held_out": not seen, **asdict(overall), "runs": each}
        print(json.dumps(fields, indent=2, allow_nan=False))
    else:
        rows = [*runs, ("Overall", not seen, overall)]
        print(
            format_table([(name + " (NOT HELD OUT)" * (not held_out), own) for name, held_out, own in rows])
        )
