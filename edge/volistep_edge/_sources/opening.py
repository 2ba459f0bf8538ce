"""From the text after `--source` to a source."""

import os.path

from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._sources.selecting import SelectedSource, choose_by_name
from volistep_edge._sources.source import Source


def make_source(
    text: str, *, channels: str | None = None, capture: str | None = None, need_names: bool = False
) -> Source:
    """Return the source that `text` names, not yet opened. Only the one named is imported."""
    if capture is not None:
        raise InputError("Only a headset has packets to capture. Leave out --capture.")
    source = _make(text)
    return source if channels is None else SelectedSource(source, choose_by_name(channels))


def _make(text: str) -> Source:
    kind, _, target = text.partition(":")
    if text == "sim":
        from volistep_edge._sources.simulated import SimulatedSource

        return SimulatedSource()
    if kind == "replay":
        if not target:
            raise InputError("The source 'replay' needs a recording. Write replay:FILE.")
        from volistep_edge._recordings.reading import read_recording
        from volistep_edge._sources.replay import ReplaySource

        # A shell leaves a tilde alone after the colon, and pathlib raises for one that it cannot expand.
        return ReplaySource(read_recording(os.path.expanduser(target)))  # noqa: PTH111
    raise InputError(f"'{printable(text)}' is not a source. Choose sim or replay:FILE.")
