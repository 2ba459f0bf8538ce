"""What a pipeline may use beside the wearer's recordings, for every command that trains."""

import argparse
from typing import TYPE_CHECKING

from volistep_training._cli.labelled_input import read_labelled

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording

_MOST_WORKERS = 256


def add_fitting_arguments(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--others",
        metavar="REC",
        nargs="+",
        default=[],
        help="other people's recordings of the same task, for a pipeline that borrows from them",
    )
    parser.add_argument(
        "--ica", action="store_true", help="remove eye, muscle and electrode components found by Infomax ICA"
    )


def add_jobs_argument(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--jobs", metavar="N", type=_workers, help="models to train at once (default: one for each core)"
    )


def _workers(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= _MOST_WORKERS:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to {_MOST_WORKERS}")
    return int(text)


def read_with_others(
    arguments: argparse.Namespace,
) -> tuple[list["Recording"], list["Recording"], dict[str, str] | None]:
    """Return the wearer's recordings, other people's, and the event map of both."""
    paths = [*arguments.recordings, *arguments.others]
    recordings, event_map = read_labelled(argparse.Namespace(**vars(arguments) | {"recordings": paths}))
    return recordings[: len(arguments.recordings)], recordings[len(arguments.recordings) :], event_map
