"""The packets of a made-up headset, for models whose channels or rate no Unicorn has."""

import struct
from collections.abc import Iterator, Mapping, Sequence

from volistep_edge._headsets.driver import Driver, Packet, SerialLink
from volistep_edge._headsets.framing import FixedFrames
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._stream import StreamInfo

HEADER, TRAILER = b"\xc0", b"\n"


def frame_layout(n_channels: int) -> struct.Struct:
    """One sample: the header, a counter, three axes of acceleration in g, the counts, and the trailer."""
    return struct.Struct(f"<cI3f{n_channels}ic")


def plain_driver(channels: Sequence[str], rate_hz: float) -> type[Driver]:
    layout = frame_layout(len(channels))
    scale = float(Unicorn().info.microvolts_per_count[0])

    class Plain(Driver):
        title = "made-up headset"
        link = SerialLink()
        info = StreamInfo.from_converter(
            channels, rate_hz, microvolts_per_count=scale, bits=24, has_accelerometer=True
        )

        def start(self, characteristics: Mapping[str, bytes]) -> None:
            self._frames = FixedFrames(layout.size, HEADER, (TRAILER,), counter_offset=1)

        def parse(self, data: bytes, characteristic: str) -> Iterator[Packet]:
            for frame in self._frames.cut(data):
                fields = layout.unpack(frame)
                yield Packet(fields[1], [fields[5:-1]], acceleration_g=fields[2:5])

    return Plain
