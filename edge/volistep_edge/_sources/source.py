"""What the runtime asks of a headset, a replay or a simulation."""

from typing import Protocol

from volistep_edge._stream import Block, StreamInfo


class Source(Protocol):
    """A stream of EEG. `open`, `read` and `close` are called in that order, never at the same time."""

    def open(self) -> StreamInfo:
        """Get ready, and describe the stream. Raises `InputError` or `RunError` with the remedy."""

    def read(self, timeout_s: float) -> Block | None:
        """Return the next block, or None if none came in time. Raises `EOFError` at a stream's own end."""

    def close(self) -> None:
        """Let go of the device."""
