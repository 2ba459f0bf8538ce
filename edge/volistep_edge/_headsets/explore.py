"""The Mentalab Explore Pro, after its maker's library. It streams once subscribed to, and is sent nothing."""

import struct
from collections.abc import Iterator
from itertools import pairwise

from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import BleLink, Driver, Packet, numbered_inputs
from volistep_edge._headsets.framing import eight_counts
from volistep_edge._stream import StreamInfo

DATA = "fffe0003-b5a3-f393-e0a9-e50e24dcca9e"

_TRAILER = b"\xaf\xbe\xad\xde"
_CHANNELS = {151: 8, 153: 16, 152: 32}
_G_PER_COUNT = {13: 0.061e-3, 14: 0.122e-3}
_INFO_OFFSETS = {98: 8, 99: 12, 100: 12}
_ENVIRONMENT, _BUTTON = 19, 194
_BODY_BYTES = {kind: 3 * n for kind, n in _CHANNELS.items()} | {13: 18, 14: 34, _ENVIRONMENT: 5, _BUTTON: 2}
_INFO_BYTES = range(21, 41)  # later firmware appends fields
# Every kind of packet that is read, with its whole size. The timestamp takes 4 bytes or 8.
_SHAPES = {(kind, 8 + stamp + body) for kind, body in _BODY_BYTES.items() for stamp in (4, 8)} | {
    (kind, offset + body + 4) for kind, offset in _INFO_OFFSETS.items() for body in _INFO_BYTES
}
_SIZES = sorted({size for _, size in _SHAPES})
_HEAD = struct.Struct("<BxHI")  # of a long timestamp the lower half is enough
_MOTION = struct.Struct("<3h")

_TICKS_PER_S = 100_000
_RATES_HZ = {code: 16_000 / 2**code for code in range(2, 7)}
_STAMPS_FOR_A_RATE = 16
_IMPEDANCE_MODE = 3
_EMPTY_V, _FULL_V = 3.45, 4.1


class _Frames:
    """Looks back from each trailer for the header that belongs to it, and so passes over all else."""

    def __init__(self) -> None:
        self._rest = b""

    def cut(self, data: bytes) -> list[bytes]:
        stream, start, frames = self._rest + data, 0, []
        end = max(0, len(self._rest) - len(_TRAILER) + 1)
        while (found := stream.find(_TRAILER, end)) >= 0:
            end = found + len(_TRAILER)
            for size in (end - start, *_SIZES):
                if _SIZES[0] <= size <= end - start:
                    kind, length, _ = _HEAD.unpack_from(stream, end - size)
                    if length + 4 == size and (kind, size) in _SHAPES:
                        frames.append(stream[end - size : end])
                        start = end
                        break
        self._rest = stream[max(start, len(stream) - _SIZES[-1]) :]
        return frames


class _SampleGrid:
    """Turns timestamps into sample numbers. It follows their drift, but not their jitter or damage."""

    def __init__(self, rate_hz: float, ticks: int) -> None:
        self._period = _TICKS_PER_S / rate_hz
        self._ticks = float(ticks)
        self._number = self._previous = int(ticks // self._period)

    def number(self, ticks: int) -> int:
        elapsed = (ticks - self._ticks + (1 << 31)) % (1 << 32) - (1 << 31)
        steps = round(elapsed / self._period)
        number = self._number + steps
        if number == self._previous + 1:
            error = elapsed - steps * self._period
            self._ticks, self._number = ticks - error * 15 / 16, number
        self._previous = number
        return number % (1 << 32)


class Explore(Driver):
    title = "Mentalab Explore Pro"
    link = BleLink(name_prefixes=("Explore_",), notify=(DATA,))
    free_leads = True

    def __init__(self) -> None:
        super().__init__()
        self._frames = _Frames()
        self._rate_hz = 0.0
        self._first_stamps: list[int] = []
        self._grid: _SampleGrid | None = None
        self._acceleration_g: list[float] | None = None
        self._battery_percent: float | None = None
        self._markers: tuple[tuple[int, str], ...] = ()

    def parse(self, data: bytes, characteristic: str) -> Iterator[Packet]:
        for frame in self._frames.cut(data):
            kind, _, ticks = _HEAD.unpack_from(frame)
            if kind in _INFO_OFFSETS:
                self._hear_info(frame[_INFO_OFFSETS[kind] :])
                continue
            body = frame[-4 - _BODY_BYTES[kind] : -4]
            if kind in _CHANNELS:
                yield from self._hear_sample(ticks, body)
            elif kind in _G_PER_COUNT:
                self._acceleration_g = [axis * _G_PER_COUNT[kind] for axis in _MOTION.unpack_from(body)]
            elif kind == _ENVIRONMENT:
                volts = int.from_bytes(body[3:], "little") * (16.8 / 6.8) * (1.8 / 2457)
                self._battery_percent = min(max(100 * (volts - _EMPTY_V) / (_FULL_V - _EMPTY_V), 0.0), 100.0)
            else:
                self._markers = (*self._markers[-7:], (0, f"button {int.from_bytes(body, 'little')}"))

    def _hear_info(self, body: bytes) -> None:
        if body[20] == _IMPEDANCE_MODE:
            raise InputError(
                "This Explore is measuring impedance, which drowns the EEG. Switch it off and on again."
            )
        rate_hz = _RATES_HZ.get(body[18], self._rate_hz)
        if self._grid is not None and rate_hz != self._rate_hz:
            raise ConnectionError("its sampling rate changed")
        self._rate_hz = rate_hz

    def _hear_sample(self, ticks: int, body: bytes) -> Iterator[Packet]:
        if self._grid is None:
            if not self._rate_hz:
                self._infer_rate(ticks)
                return
            self._grid = _SampleGrid(self._rate_hz, ticks)
            self.info = StreamInfo.from_converter(
                numbered_inputs(len(body) // 3),
                self._rate_hz,
                microvolts_per_count=2.4e6 / (6 * 8_388_607),
                bits=24,
                has_accelerometer=True,
            )
        if len(body) == 3 * len(self.info.channels):
            counts = []
            for offset in range(0, len(body), 24):
                counts += eight_counts(body, offset)[::-1]
            markers, self._markers = self._markers, ()
            yield Packet(
                self._grid.number(ticks),
                [counts],
                acceleration_g=self._acceleration_g,
                battery_percent=self._battery_percent,
                markers=markers,
            )

    def _infer_rate(self, ticks: int) -> None:
        """The packet that tells the rate comes first, and is easily missed."""
        if ticks not in self._first_stamps:
            self._first_stamps.append(ticks)
        if len(self._first_stamps) == _STAMPS_FOR_A_RATE:
            steps = sorted((later - earlier) % (1 << 32) for earlier, later in pairwise(self._first_stamps))
            self._first_stamps.clear()
            for rate_hz in _RATES_HZ.values():
                if abs(steps[len(steps) // 2] * rate_hz / _TICKS_PER_S - 1) < 0.25:
                    self._rate_hz = rate_hz
