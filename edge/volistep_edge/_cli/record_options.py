"""What `record` and `run --record` share."""

import argparse
import itertools
import logging
import os.path
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from volistep_edge._errors import InputError
from volistep_edge._printable import printable

if TYPE_CHECKING:
    from volistep_edge._recordings.recorder import Recorder
    from volistep_edge._recordings.recording import Event


def add_overwrite_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace a recording of that name, once EEG has arrived"
    )


def recorder_from(arguments: argparse.Namespace, path: str, on_end: Callable[[str], None]) -> "Recorder":
    """Return the recorder, not yet entered, for a `--source` that is known to be sound."""
    from volistep_edge._recordings.recorder import Recorder

    kind, _, target = arguments.source.partition(":")
    script = None
    if kind == "sim":
        script = _simulated_cues()
    elif kind == "replay":
        replayed = Path(os.path.expanduser(target))  # noqa: PTH111
        if os.path.exists(path) and replayed.samefile(path):  # noqa: PTH110
            raise InputError(f"{printable(path)} is being replayed. Record under another name.")
        script = _replayed_cues(replayed)
    return Recorder(path, overwrite=arguments.overwrite, script=script, on_end=on_end)


def _simulated_cues() -> "Iterable[Event]":
    from volistep_edge._recordings.recording import Event
    from volistep_edge._simulation.wearer import IMAGERY_S, REST_S

    for start_s in itertools.count(0.0, REST_S + IMAGERY_S):
        yield Event(start_s, REST_S, "idle")
        yield Event(start_s + REST_S, IMAGERY_S, "walk")


def _replayed_cues(path: Path) -> "Iterable[Event]":
    """A block's markers have no duration, which training needs, so a replay's cues come from its file."""
    from volistep_edge._recordings.reading import read_recording
    from volistep_edge._recordings.recorder import COMMAND_PREFIX

    logging.disable(logging.WARNING)  # making the source has already given the file's warnings
    try:
        events = read_recording(path).events
    finally:
        logging.disable(logging.NOTSET)
    # An earlier run's commands would pass for this one's.
    cues = (event for event in events if not event.label.startswith(COMMAND_PREFIX))
    return sorted(cues, key=lambda event: event.onset_s)
