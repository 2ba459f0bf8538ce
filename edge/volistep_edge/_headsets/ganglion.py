"""The OpenBCI Ganglion. Where its firmware and its other drivers disagree, this follows the firmware."""

import re
from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import BleLink, Driver, Packet, numbered_inputs
from volistep_edge._stream import StreamInfo

DATA = "2d30c082-f39f-4ce6-923f-3484ea480596"
COMMANDS = "2d30c083-f39f-4ce6-923f-3484ea480596"
REVISION = "00002a28-0000-1000-8000-00805f9b34fb"

# Both firmwares drop low bits, so a railed input stops short of the converter's own limit.
_RAIL = (1 << 23) - 256
_G_PER_COUNT = 0.016
_PACKET_BYTES = 20


def unpack_fields(payload: bytes, bits: int) -> list[int]:
    """The eight unsigned fields of a packet: the earlier sample's four channels, then the later's."""
    packed, mask = int.from_bytes(payload[:bits]), (1 << bits) - 1
    return [packed >> shift & mask for shift in range(7 * bits, -1, -bits)]


def unpack_deltas(payload: bytes, bits: int) -> list[int]:
    """Firmware 2 keeps the sign in the lowest bit."""
    return [field - ((field & 1) << bits) for field in unpack_fields(payload, bits)]


class Ganglion(Driver):
    title = "OpenBCI Ganglion"
    link = BleLink(name_prefixes=("Ganglion", "Simblee"), notify=(DATA,), write=COMMANDS, read=(REVISION,))
    free_leads = True
    stop_commands = (b"s",)

    def __init__(self) -> None:
        super().__init__()
        self._sends_deltas = True
        self._recent: deque[bytes] = deque(maxlen=16)
        self._level: list[int] = []
        self._next_counter: int | None = None  # while the level is known
        self._axes: dict[int, float] = {}
        self._acceleration_g: list[float] | None = None

    def start(self, characteristics: Mapping[str, bytes]) -> None:
        revision = tuple(map(int, re.findall(rb"\d{1,4}", characteristics.get(REVISION, b""))))
        if revision >= (4,):
            raise InputError(
                f"This Ganglion has firmware {revision[0]}, whose packets Volistep does not know. "
                "Install firmware 3.0.2."
            )
        self._sends_deltas = revision < (3,)
        # Before 3.0.2, firmware 3 corrupts the fourth channel while the accelerometer is on.
        has_accelerometer = self._sends_deltas or revision >= (3, 0, 2)
        # Firmware 3 may number its first cycle wrongly.
        self.counter_period, self.warm_up_s = (201, 0.0) if self._sends_deltas else (200, 1.1)
        self.info = StreamInfo(
            tuple(numbered_inputs(4)),
            200.0,
            np.full(4, 1.2e6 / (8_388_607 * 1.5 * 51)),
            np.array([[-_RAIL] * 4, [_RAIL] * 4], dtype=np.int32),
            has_accelerometer,
        )
        self.send(b"n" if has_accelerometer else b"N", b"b")

    def parse(self, data: bytes, characteristic: str) -> Iterator[Packet]:
        if len(data) != _PACKET_BYTES or data[0] >= self.counter_period or data in self._recent:
            return
        self._recent.append(data)
        number = data[0]
        bits = 18 if number < self.counter_period - 100 else 19
        if bits == 18 and 1 <= number % 10 <= 3:
            self._axes[number % 10] = int.from_bytes(data[19:], signed=True) * _G_PER_COUNT
            if len(self._axes) == 3:
                self._acceleration_g = [self._axes[axis] for axis in (1, 2, 3)]
        if self._sends_deltas:
            counter = 0 if number == 0 else (number - 1) % 100 * 2 + 1
            counts = self._follow_deltas(counter, data[1:], bits)
        else:
            counter, sign = number % 100 * 2, 1 << (bits - 1)
            # The lowest bit is a copy of the sign.
            counts = [((field & ~1 ^ sign) - sign) << (24 - bits) for field in unpack_fields(data[1:], bits)]
        if counts:
            if max(counts) > _RAIL or min(counts) < -_RAIL:
                counts = [min(max(count, -_RAIL), _RAIL) for count in counts]
            samples = [counts[:4], counts[4:]] if len(counts) > 4 else [counts]
            yield Packet(counter, samples, acceleration_g=self._acceleration_g)

    def note_silence(self) -> None:
        self._next_counter = None
        self._recent.clear()

    def _follow_deltas(self, counter: int, payload: bytes, bits: int) -> list[int]:
        """After a lost packet the level is unknown, so there are no samples until the next whole one."""
        if counter == 0:
            self._level = [int.from_bytes(payload[at : at + 3], signed=True) for at in range(0, 12, 3)]
            self._next_counter = 1
            return self._level
        if counter != self._next_counter:
            self._next_counter = None
            return []
        deltas = unpack_deltas(payload, bits)
        earlier = [level - delta for level, delta in zip(self._level, deltas[:4], strict=True)]
        self._level = [level - delta for level, delta in zip(earlier, deltas[4:], strict=True)]
        self._next_counter = counter + 2
        return earlier + self._level
