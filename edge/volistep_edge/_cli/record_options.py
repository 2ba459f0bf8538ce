"""What `record` and `run --record` share."""

import argparse
import os.path
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from volistep_edge._errors import InputError
from volistep_edge._printable import printable

if TYPE_CHECKING:
    from volistep_edge._recordings.recorder import Recorder
    from volistep_edge._sources.source import Source


def add_overwrite_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace a recording of that name, once EEG has arrived"
    )


def recorder_from(
    arguments: argparse.Namespace, source: "Source", path: str, on_end: Callable[[str], None]
) -> "Recorder":
    """Return the recorder, not yet entered, for the source that `source_from` made of these arguments."""
    from volistep_edge._recordings.recorder import COMMAND_PREFIX, Recorder
    from volistep_edge._sources.source import cues_of

    kind, _, target = arguments.source.partition(":")
    replayed = Path(os.path.expanduser(target))  # noqa: PTH111
    if kind == "replay" and os.path.exists(path) and replayed.samefile(path):  # noqa: PTH110
        raise InputError(f"{printable(path)} is being replayed. Record under another name.")
    cues = cues_of(source)
    # An earlier run's commands would pass for this one's.
    script = None if cues is None else (cue for cue in cues if not cue.label.startswith(COMMAND_PREFIX))
    return Recorder(path, overwrite=arguments.overwrite, script=script, on_end=on_end)
