"""The arguments that `train` and `evaluate` share."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording

CANNOT_DRIVE = (
    "This model has no idle class, so it cannot drive an orthosis. It is scored by AUC and accuracy."
)


def add_labelled_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", metavar="REC", nargs="+", help="labelled recordings, one run each")
    parser.add_argument(
        "--events",
        metavar="MAP",
        help="what the labels mean, such as T0=idle,T2=walk; the classes are idle, walk, left and right "
        "(default: the labels are class names already)",
    )


def read_labelled(arguments: argparse.Namespace) -> tuple[list["Recording"], dict[str, str] | None]:
    from volistep_edge._recordings.event_map import parse_event_map
    from volistep_edge._recordings.reading import read_recording

    event_map = None if arguments.events is None else parse_event_map(arguments.events)
    return [read_recording(path) for path in arguments.recordings], event_map
