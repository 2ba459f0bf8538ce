"""Some of a source's channels, under the names that the user gave them."""

import dataclasses
from collections.abc import Callable, Sequence

from volistep_edge._channels import find_channels, parse_channel_list
from volistep_edge._sources.source import Source
from volistep_edge._stream import Block, StreamInfo

# From a stream's channels to the name of each column that is kept.
Choice = Callable[[Sequence[str]], dict[int, str]]


def choose_by_name(text: str) -> Choice:
    """Keep the listed channels, in the source's own order."""
    wanted = parse_channel_list(text)
    return lambda channels: {
        column: channels[column] for column in sorted(find_channels(wanted, channels, where="The source"))
    }


class SelectedSource:
    def __init__(self, source: Source, choice: Choice) -> None:
        self._source, self._choice = source, choice
        self._columns: list[int] | None = None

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
