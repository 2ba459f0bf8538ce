"""The OpenBCI Cyton, with or without a Daisy, through its USB dongle."""

import struct
from collections.abc import Iterator, Mapping

from volistep_edge._headsets.driver import Driver, Packet, SerialLink, numbered_inputs
from volistep_edge._headsets.framing import FixedFrames, eight_counts
from volistep_edge._stream import StreamInfo

_END_OF_REPLY = b"$$$"
_LONGEST_REPLY = 1024
_MOTION = struct.Struct(">3h")
_MOTION_TRAILER = 0xC0
_G_PER_COUNT = 0.000125
_GAIN = 24  # no frame tells it, so each connection restores this default


class Cyton(Driver):
    title = "OpenBCI Cyton"
    link = SerialLink(usb_id=(0x0403, 0x6015))
    free_leads = True
    stop_commands = (b"s",)

    def __init__(self) -> None:
        super().__init__()
        trailers = tuple(bytes([last]) for last in range(0xC0, 0xC7))
        self._frames = FixedFrames(33, b"\xa0", trailers, counter_offset=1)
        self._reply = b""
        self._replies_due = 2
        self._has_daisy = False
        self._first_half: bytes | None = None
        self._acceleration_g: list[float] | None = None

    def start(self, characteristics: Mapping[str, bytes]) -> None:
        self.send(b"v")

    def parse(self, data: bytes, characteristic: str) -> Iterator[Packet]:
        if self._replies_due:
            data = self._hear_replies(data)
        for frame in self._frames.cut(data):
            if frame[32] == _MOTION_TRAILER and any(motion := _MOTION.unpack_from(frame, 26)):
                self._acceleration_g = [axis * _G_PER_COUNT for axis in motion]
            if not self._has_daisy:
                yield Packet(frame[1], [eight_counts(frame, 2)], acceleration_g=self._acceleration_g)
            elif frame[1] % 2:
                self._first_half = frame
            else:
                half, self._first_half = self._first_half, None
                if half is not None and (half[1] + 1) % 256 == frame[1]:
                    counts = eight_counts(half, 2) + eight_counts(frame, 2)
                    yield Packet(half[1] // 2, [counts], acceleration_g=self._acceleration_g)

    def note_silence(self) -> None:
        self._first_half = None

    def _hear_replies(self, data: bytes) -> bytes:
        """Go through the greeting, and return what comes after it."""
        self._reply += data
        while self._replies_due and _END_OF_REPLY in self._reply:
            reply, _, self._reply = self._reply.partition(_END_OF_REPLY)
            if b"Failure" in reply[-_LONGEST_REPLY:]:
                raise ConnectionError("the dongle cannot reach the board, whose switch must be at PC")
            if self._replies_due == 1:
                self._replies_due = 0
                self.send(b"b")
            elif b"OpenBCI" in reply[-_LONGEST_REPLY:]:
                self._replies_due = 1
                self._describe(has_daisy=b"On Daisy" in reply[-_LONGEST_REPLY:])
                self.send(b"d")
        if self._replies_due:
            self._reply = self._reply[-2 * _LONGEST_REPLY :]
            return b""
        return self._reply

    def _describe(self, *, has_daisy: bool) -> None:
        self._has_daisy = has_daisy
        channels, rate_hz, self.counter_period = (16, 125.0, 128) if has_daisy else (8, 250.0, 256)
        self.info = StreamInfo.from_converter(
            numbered_inputs(channels),
            rate_hz,
            microvolts_per_count=4.5e6 / _GAIN / 8_388_607,
            bits=24,
            has_accelerometer=True,
        )
