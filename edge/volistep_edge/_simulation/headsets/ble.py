"""The headsets that send BLE notifications."""

import struct
from collections.abc import Sequence

from volistep_edge._headsets import explore, ganglion, muse
from volistep_edge._simulation.headsets.base import (
    Notification,
    SimulatedHeadset,
    pack_bits,
    three_bytes_each,
)


class SimulatedExplore(SimulatedHeadset):
    driver = explore.Explore
    microvolts_per_count = 2.4e6 / (6 * 8_388_607)
    start_command = stop_command = b""

    def __init__(self, channels: int = 8, rate_hz: float = 250.0, *, long_stamps: bool = False) -> None:
        super().__init__("Explore_SIMU", channels, rate_hz)
        self.characteristics = {explore.DATA: b""}
        self._stamp_bytes = 8 if long_stamps else 4

    def connect(self) -> list[Notification]:
        self.is_streaming = True
        rate_code = round(16_000 / self.rate_hz).bit_length() - 1
        body = struct.pack("<16sH4B", b"SIMULATED", 706, rate_code, 0xFF, 1, 0x14)
        return [self._packet(98 if self._stamp_bytes == 4 else 99, body), self._environment()]

    def press_button(self) -> list[Notification]:
        return [self._packet(194, bytes(2))]

    def _encode(self, sample: Sequence[int]) -> list[Notification]:
        sent = []
        if self.number % round(self.rate_hz / 20) == 0:
            sent.append(self._packet(13, struct.pack("<3h12x", *self._motion(0.061e-3))))
        if self.number % round(self.rate_hz) == 0:
            sent.append(self._environment())
        body = b"".join(three_bytes_each(sample[at : at + 8][::-1]) for at in range(0, self.channels, 8))
        return [*sent, self._packet({8: 151, 16: 153, 32: 152}[self.channels], body)]

    def _environment(self) -> Notification:
        volts = 3.45 + 0.65 * self.battery_percent / 100
        return self._packet(19, struct.pack("<BHH", 25, 0, round(volts * 6.8 / 16.8 * 2457 / 1.8)))

    def _packet(self, kind: int, body: bytes) -> Notification:
        ticks = round(self.number * 100_000 / self.rate_hz) % 256**self._stamp_bytes
        rest = ticks.to_bytes(self._stamp_bytes, "little") + body + b"\xaf\xbe\xad\xde"
        return explore.DATA, struct.pack("<BxH", kind, len(rest)) + rest


class SimulatedGanglion(SimulatedHeadset):
    driver = ganglion.Ganglion
    microvolts_per_count = 1.2e6 / (8_388_607 * 1.5 * 51)
    start_command, stop_command = b"b", b"s"

    def __init__(self, firmware: str = "3.0.2") -> None:
        super().__init__("Ganglion-simu", 4, 200.0)
        self.characteristics = {
            ganglion.DATA: b"",
            ganglion.COMMANDS: b"",
            ganglion.REVISION: firmware.encode(),
        }
        self.sends_deltas = firmware < "3"
        self._bits = 19
        self._level = [0] * 4
        self._fields: list[int] = []
        self._into_cycle = 0

    def connect(self) -> list[Notification]:
        self._bits = 19
        return super().connect()

    def obey(self, command: bytes) -> list[Notification]:
        self._bits = {b"n": 18, b"N": 19}.get(command, self._bits)
        if command == self.start_command:
            self._into_cycle, self._fields = 0, []
        return super().obey(command)

    def _encode(self, sample: Sequence[int]) -> list[Notification]:
        place = self._into_cycle
        self._into_cycle = (place + 1) % (201 if self.sends_deltas else 200)
        if not self.sends_deltas:
            self._fields += [count >> (24 - self._bits) & ~1 | (count < 0) for count in sample]
        elif place == 0:
            self._level = list(sample)
            return [(ganglion.DATA, b"\0" + three_bytes_each(sample) + bytes(7))]
        else:
            deltas = [level - count for level, count in zip(self._level, sample, strict=True)]
            self._level = list(sample)
            self._fields += [delta & ~1 | (delta < 0) for delta in deltas]
        if len(self._fields) < 8:
            return []
        payload, self._fields = pack_bits(self._fields, self._bits), []
        number = place // 2
        if self._bits == 19:
            return [(ganglion.DATA, bytes([100 + number]) + payload)]
        motion = self._motion(0.016, bits=8)[number % 10 - 1] if 1 <= number % 10 <= 3 else 0
        return [(ganglion.DATA, bytes([number]) + payload + motion.to_bytes(signed=True))]


class SimulatedMuse(SimulatedHeadset):
    driver = muse.Muse
    microvolts_per_count = 125 / 256
    bits = 12
    start_command, stop_command = b"\x02d\n", b"\x02h\n"

    def __init__(self) -> None:
        super().__init__("Muse-SIMU", 4, 256.0)
        self.characteristics = dict.fromkeys(
            (muse.CONTROL, *muse.ELECTRODES, muse.MOTION, muse.TELEMETRY), b""
        )
        self._samples: list[Sequence[int]] = []

    def _encode(self, sample: Sequence[int]) -> list[Notification]:
        self._samples = [*self._samples, sample] if self.number % 12 else [sample]
        if self.number % 12 < 11 or len(self._samples) != 12:
            return []
        sequence = (self.number // 12 % 65_536).to_bytes(2)
        sent = [(muse.MOTION, sequence + struct.pack(">3h", *self._motion(1 / 16384)) * 3)]
        if self.number // 12 % 4 == 0:
            sent.append(
                (muse.TELEMETRY, sequence + round(self.battery_percent * 512).to_bytes(2) + bytes(16))
            )
        for column in (3, 2, 0, 1):
            counts = [row[column] + 2048 for row in self._samples]
            sent.append((muse.ELECTRODES[column], sequence + pack_bits(counts, 12)))
        return sent
