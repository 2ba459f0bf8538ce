"""What the runtime asks of a headset, a replay or a simulation."""

from collections.abc import Iterable
from typing import Protocol

from volistep_edge._recordings.recording import Event
from volistep_edge._stream import Block, StreamInfo


class Source(Protocol):
    """A stream of EEG. `open`, `read` and `close` are called in that order, never at the same time."""

    def open(self) -> StreamInfo:
        """Get ready, and describe the stream. Raises `InputError` or `RunError` with the remedy."""

    def read(self, timeout_s: float) -> Block | None:
        """Return the next block, or None if none came in time. Raises `EOFError` at a stream's own end."""

    def close(self) -> None:
        """Let go of the device."""


def cues_of(source: Source) -> Iterable[Event] | None:
    """Return the labelled periods that a replay or a simulation knows beforehand, in time order.

    Such a source has them as `cues`, perhaps without end. Unlike a block's markers they have a duration,
    which training needs.
    """
    return getattr(source, "cues", None)
