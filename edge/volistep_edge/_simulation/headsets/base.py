"""What the simulated headsets share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar

from volistep_edge._headsets.driver import Driver

# Bytes with their characteristic, which is empty in a plain stream.
Notification = tuple[str, bytes]


class SimulatedHeadset(ABC):
    """It has no I/O and no clock. Numbers and layouts are spelled out again here, as a check on the drivers.

    Attributes
    ----------
    number
        Of the next sample. Counters and timestamps follow from it.
    """

    driver: ClassVar[type[Driver]]
    microvolts_per_count: ClassVar[float]
    bits: ClassVar[int] = 24
    start_command: ClassVar[bytes]
    stop_command: ClassVar[bytes]

    def __init__(self, name: str, channels: int, rate_hz: float) -> None:
        self.name, self.channels, self.rate_hz = name, channels, rate_hz
        self.characteristics: dict[str, bytes] = {}
        self.acceleration_g: Sequence[float] = (0.0, 0.0, 1.0)
        self.battery_percent = 80.0
        self.number = 0
        self.is_streaming = False

    def connect(self) -> list[Notification]:
        """Return what it says unasked to a new listener."""
        self.is_streaming = False
        return []

    def obey(self, command: bytes) -> list[Notification]:
        """Return the reply."""
        if command in (self.start_command, self.stop_command):
            self.is_streaming = command == self.start_command
        return []

    def measure(self, counts: Iterable[Sequence[int]]) -> list[Notification]:
        """Return what it sends for these counts, of shape (n_samples, channels)."""
        sent = []
        for sample in counts:
            if self.is_streaming:
                sent += self._encode(sample)
            self.number += 1
        return sent

    @abstractmethod
    def _encode(self, sample: Sequence[int]) -> list[Notification]: ...

    def _motion(self, g_per_count: float, bits: int = 16) -> list[int]:
        limit = (1 << (bits - 1)) - 1
        return [min(max(round(axis / g_per_count), -limit), limit) for axis in self.acceleration_g]


def three_bytes_each(counts: Iterable[int]) -> bytes:
    return b"".join(count.to_bytes(3, signed=True) for count in counts)


def pack_bits(fields: Sequence[int], bits: int) -> bytes:
    packed = 0
    for field in fields:
        packed = packed << bits | field & ((1 << bits) - 1)
    return packed.to_bytes(len(fields) * bits // 8)
