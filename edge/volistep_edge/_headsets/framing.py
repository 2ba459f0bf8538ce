"""Finding frames in a stream of bytes, and reading their numbers."""

import struct

_EIGHT_SAMPLES = struct.Struct(">" + "bH" * 8)


def eight_counts(frame: bytes, offset: int) -> list[int]:
    """Read eight big-endian 24-bit numbers."""
    parts = iter(_EIGHT_SAMPLES.unpack_from(frame, offset))
    return [high << 16 | next(parts) for high in parts]


class FixedFrames:
    """Cuts frames of one size that have no checksum. How the stream is split changes nothing.

    Headers and trailers also occur inside samples. So once the rhythm is lost, it takes two frames in a row,
    with counters in a row, to find it again.
    """

    def __init__(self, size: int, header: bytes, trailers: tuple[bytes, ...], counter_offset: int) -> None:
        self._size, self._header, self._trailers = size, header, trailers
        self._counter_offset = counter_offset  # of its lowest byte
        self._rest = b""
        self._in_step = True

    def cut(self, data: bytes) -> list[bytes]:
        stream, size, start, frames = self._rest + data, self._size, 0, []
        while start + (size if self._in_step else 2 * size) <= len(stream):
            frame = stream[start : start + size]
            self._in_step = self._is_frame(frame) and (
                self._in_step or self._is_next(frame, stream[start + size : start + 2 * size])
            )
            if self._in_step:
                frames.append(frame)
                start += size
            else:
                found = stream.find(self._header[0], start + 1)
                start = len(stream) if found < 0 else found
        self._rest = stream[start:]
        return frames

    def _is_frame(self, frame: bytes) -> bool:
        return frame.startswith(self._header) and frame.endswith(self._trailers)

    def _is_next(self, frame: bytes, second: bytes) -> bool:
        return (
            self._is_frame(second) and (second[self._counter_offset] - frame[self._counter_offset]) % 256 == 1
        )
