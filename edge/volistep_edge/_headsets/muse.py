"""The Muse 2 and the Muse S, after the community's drivers. The maker publishes no protocol."""

import struct
from collections.abc import Iterator, Mapping

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import BleLink, Driver, Packet
from volistep_edge._stream import StreamInfo

CONTROL, *ELECTRODES, MOTION, TELEMETRY, ATHENA = (
    f"273e{number:04x}-4c4d-454d-96be-f03bac821358" for number in (0x01, 3, 4, 5, 6, 0x0A, 0x0B, 0x13)
)

_PACKET_BYTES = 20
_SAMPLES = 12
_NEWEST_MOTION = struct.Struct(">14x3h")
_MOST_UNFINISHED = 8
_KEEP_ALIVE_PACKETS = 640  # half a minute; without it, some hang up after ten minutes


def _command(text: str) -> bytes:
    return bytes([len(text) + 1]) + text.encode() + b"\n"


class Muse(Driver):
    title = "Muse"
    link = BleLink(name_prefixes=("Muse",), notify=(CONTROL, *ELECTRODES, MOTION, TELEMETRY), write=CONTROL)
    caution = "A Muse has no electrode over the foot area, so it cannot read imagined walking."
    stop_commands = (_command("h"),)
    counter_period = _SAMPLES << 16

    def __init__(self) -> None:
        super().__init__()
        self.info = StreamInfo.from_converter(
            HEADSET_CHANNELS["muse"], 256.0, microvolts_per_count=125 / 256, bits=12, has_accelerometer=True
        )
        self._unfinished: dict[int, dict[str, bytes]] = {}
        self._finished = 0
        self._acceleration_g: list[float] | None = None
        self._battery_percent: float | None = None

    def start(self, characteristics: Mapping[str, bytes]) -> None:
        if ATHENA in characteristics:
            raise InputError(
                "This is a Muse S Athena, whose protocol Volistep does not speak. "
                "Use a Muse 2 or an earlier Muse S."
            )
        self.send(*map(_command, ("h", "p21", "s", "d")))

    def parse(self, data: bytes, characteristic: str) -> Iterator[Packet]:
        if len(data) != _PACKET_BYTES:
            return
        if characteristic == MOTION:
            self._acceleration_g = [axis / 16384 for axis in _NEWEST_MOTION.unpack(data)]
        elif characteristic == TELEMETRY:
            self._battery_percent = min(100.0, int.from_bytes(data[2:4]) / 512)
        elif characteristic in ELECTRODES:
            sequence = int.from_bytes(data[:2])
            # Each electrode has a notification of its own, and they come in any order.
            parts = self._unfinished.setdefault(sequence, {})
            parts[characteristic] = data
            if len(parts) == len(ELECTRODES):
                yield self._finish(sequence)
            elif len(self._unfinished) > _MOST_UNFINISHED:
                del self._unfinished[next(iter(self._unfinished))]

    def _finish(self, sequence: int) -> Packet:
        parts = self._unfinished.pop(sequence)
        self._finished += 1
        if self._finished % _KEEP_ALIVE_PACKETS == 0:
            self.send(_command("k"))
        packed = [int.from_bytes(parts[electrode][2:]) for electrode in ELECTRODES]
        return Packet(
            sequence * _SAMPLES,
            [[(bits >> shift & 0xFFF) - 2048 for bits in packed] for shift in range(132, -1, -12)],
            acceleration_g=self._acceleration_g,
            battery_percent=self._battery_percent,
        )
