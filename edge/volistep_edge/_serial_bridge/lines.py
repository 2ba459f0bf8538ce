"""Payloads as checksummed lines. firmware_bridge/c/src/volistep_line.c is the other end."""

import re
import zlib

from volistep_bridge._protocol import MAX_PAYLOAD_BYTES

# JSON treats a tab as it does a line end: as space between tokens, and as an error in a string.
_WITHOUT_LINE_ENDS = bytes.maketrans(b"\r\n", b"\t\t")
_LINE = re.compile(rb"(.{1,%d})\*([0-9a-fA-F]{8})" % MAX_PAYLOAD_BYTES)
_TOO_LONG_BYTES = MAX_PAYLOAD_BYTES + 10


def encode_line(payload: bytes) -> bytes:
    """The first newline ends any noise or half line that went before."""
    payload = payload.translate(_WITHOUT_LINE_ENDS)
    return b"\n%s*%08x\n" % (payload, zlib.crc32(payload))


def decode_line(line: bytes) -> bytes | None:
    """The payload of a line without its ends, or None if it is not sound."""
    match = _LINE.fullmatch(line)
    return match[1] if match and zlib.crc32(match[1]) == int(match[2], 16) else None


class LineSplitter:
    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, chunk: bytes) -> list[bytes]:
        """The lines that this chunk ends. An overlong one is cut, and still too long to be sound."""
        pieces = re.split(rb"[\r\n]", self._unfinished + chunk)
        *lines, self._unfinished = (piece[:_TOO_LONG_BYTES] for piece in pieces)
        return [line for line in lines if line]
