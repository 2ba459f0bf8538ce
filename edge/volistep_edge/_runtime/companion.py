"""A further decoder on the same stream, such as a menu or a reader of pace."""

from collections.abc import Iterable
from typing import Protocol

from volistep_edge._control.requests import Request
from volistep_edge._stream import Block, StreamInfo


class Companion(Protocol):
    """It sees each block after any command for that block has left. If it raises, the runtime halts."""

    def open(self, info: StreamInfo) -> None:
        """Get ready, or raise `InputError` if the stream will not do."""

    def feed(self, block: Block) -> Iterable[Request]:
        """Return what this block gives cause to ask for."""
