"""The g.tec Unicorn Hybrid Black, after its maker's description of the Bluetooth protocol."""

import struct
from collections.abc import Iterator, Mapping

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._headsets.driver import Driver, Packet, SerialLink
from volistep_edge._headsets.framing import FixedFrames, eight_counts
from volistep_edge._stream import StreamInfo

_MOTION_AND_COUNTER = struct.Struct("<3h6xI")  # the gyroscope is skipped
_COUNTS_PER_G = 4096


class Unicorn(Driver):
    title = "g.tec Unicorn"
    link = SerialLink(rfcomm_channel=1, name_prefixes=("UN-",))
    stop_commands = (b"\x63\x5c\xc5",)

    def __init__(self) -> None:
        super().__init__()
        self.info = StreamInfo.from_converter(
            HEADSET_CHANNELS["unicorn"],
            250.0,
            microvolts_per_count=4_500_000 / 50_331_642,
            bits=24,
            has_accelerometer=True,
        )
        self._frames = FixedFrames(45, b"\xc0\x00", (b"\r\n",), counter_offset=39)

    def start(self, characteristics: Mapping[str, bytes]) -> None:
        self.send(b"\x61\x7c\x87")

    def parse(self, data: bytes, characteristic: str) -> Iterator[Packet]:
        for frame in self._frames.cut(data):
            x, y, z, counter = _MOTION_AND_COUNTER.unpack_from(frame, 27)
            yield Packet(
                counter,
                [eight_counts(frame, 3)],
                acceleration_g=(x / _COUNTS_PER_G, y / _COUNTS_PER_G, z / _COUNTS_PER_G),
                battery_percent=(frame[2] & 0x0F) * 100 / 15,
            )
