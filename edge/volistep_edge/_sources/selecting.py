"""Some of a source's channels, under the names that the user gave them."""

import dataclasses
from collections.abc import Callable, Sequence

from volistep_edge._channels import find_channels, parse_channel_list
from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._sources.source import Source, cues_of
from volistep_edge._stream import Block, StreamInfo

# From a stream's channels to the name of each column that is kept.
Choice = Callable[[Sequence[str]], dict[int, str]]

_UNUSED = "_"


def choose_by_name(text: str) -> Choice:
    """Keep the listed channels, in the source's own order."""
    wanted = parse_channel_list(text)
    return lambda channels: {
        column: channels[column] for column in sorted(find_channels(wanted, channels, where="The source"))
    }


def choose_inputs(text: str) -> Choice:
    """Name free leads in order. Those given as `_`, and those after the list's end, are left out."""
    if _UNUSED not in (labels := [label.strip() for label in text.split(",")]):
        names = dict(enumerate(parse_channel_list(text)))
    elif used := {column: label for column, label in enumerate(labels) if label != _UNUSED}:
        if not all(used.values()) or len(parsed := parse_channel_list(",".join(used.values()))) != len(used):
            raise InputError(f"Give each input in '{printable(text)}' one electrode's name, or {_UNUSED}.")
        names = dict(zip(used, parsed, strict=True))
    else:
        raise InputError("--channels leaves every input unused. Name at least one.")

    def choose(channels: Sequence[str]) -> dict[int, str]:
        if max(names) >= len(channels):
            raise InputError(
                f"--channels names input {max(names) + 1}, and the headset has {len(channels)}. "
                "Shorten the list."
            )
        return names

    return choose


def unnamed_leads(title: str) -> InputError:
    return InputError(
        f"Nothing tells where the electrodes of {title} sit. Name its inputs in order, as in "
        f"--channels Cz,C3,C4,Fz, with {_UNUSED} for an unused one."
    )


class SelectedSource:
    def __init__(self, source: Source, choice: Choice) -> None:
        self._source, self._choice = source, choice
        self._columns: list[int] | None = None
        self.cues = cues_of(source)

    def open(self) -> StreamInfo:
        info = self._source.open()
        try:
            names = self._choice(info.channels)
        except BaseException:
            self._source.close()
            raise
        columns = list(names)
        self._columns = None if len(columns) == len(info.channels) else columns
        return dataclasses.replace(
            info,
            channels=tuple(names.values()),
            microvolts_per_count=info.microvolts_per_count[columns],
            rails=info.rails.take(columns, axis=1),
        )

    def read(self, timeout_s: float) -> Block | None:
        block = self._source.read(timeout_s)
        if block is not None and self._columns is not None:
            block.counts = block.counts.take(self._columns, axis=1)
        return block

    def close(self) -> None:
        self._source.close()
