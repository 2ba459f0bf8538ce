"""The headsets that send a plain stream of bytes."""

import struct
from collections.abc import Sequence

from volistep_edge._headsets.cyton import Cyton
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._simulation.headsets.base import Notification, SimulatedHeadset, three_bytes_each


class SimulatedUnicorn(SimulatedHeadset):
    driver = Unicorn
    microvolts_per_count = 4_500_000 / 50_331_642
    start_command, stop_command = b"\x61\x7c\x87", b"\x63\x5c\xc5"

    def __init__(self) -> None:
        super().__init__("UN-2000.01.01", 8, 250.0)

    def obey(self, command: bytes) -> list[Notification]:
        super().obey(command)
        return [("", bytes(3))]

    def _encode(self, sample: Sequence[int]) -> list[Notification]:
        head = bytes([0xC0, 0, round(self.battery_percent * 15 / 100)])
        tail = struct.pack("<3h6xI", *self._motion(1 / 4096), self.number % (1 << 32))
        return [("", head + three_bytes_each(sample) + tail + b"\r\n")]


class SimulatedCyton(SimulatedHeadset):
    driver = Cyton
    microvolts_per_count = 4.5e6 / 24 / 8_388_607
    start_command, stop_command = b"b", b"s"

    def __init__(self, *, daisy: bool = False) -> None:
        super().__init__("Cyton", *((16, 125.0) if daisy else (8, 250.0)))

    def obey(self, command: bytes) -> list[Notification]:
        super().obey(command)
        daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" * (self.channels == 16)
        replies = {
            b"v": b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            + daisy
            + b"Firmware: v3.1.2\n",
            b"d": b"updating channel settings to default",
        }
        return [("", replies[command] + b"$$$")] if command in replies else []

    def _encode(self, sample: Sequence[int]) -> list[Notification]:
        if self.channels == 8:
            return [self._frame(self.number, sample)]
        return [self._frame(2 * self.number + 1, sample[:8]), self._frame(2 * self.number + 2, sample[8:])]

    def _frame(self, counter: int, counts: Sequence[int]) -> Notification:
        motion = bytes(6) if counter % 10 else struct.pack(">3h", *self._motion(0.000125))
        return "", bytes([0xA0, counter % 256]) + three_bytes_each(counts) + motion + b"\xc0"
