"""Joins placed packets into stretches, so that arrays are made only when someone needs them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import RunError
from volistep_edge._headsets.driver import Packet
from volistep_edge._stream import StreamInfo


@dataclass(slots=True, eq=False)
class Stretch:
    """Consecutive samples from number `first` on, timed by the last to arrive. The rest is as in `Block`."""

    first: int
    counts: NDArray[np.int32]
    arrival_s: float
    age_s: float
    acceleration_g: NDArray[np.float32] | None
    battery_percent: float | None
    markers: tuple[tuple[int, str], ...]


class Gatherer:
    """Packets that arrived together make one stretch.

    Attributes
    ----------
    end
        The place after the last sample.
    needed_end
        Until `end` gets there, nobody has a use for the samples, so they wait for those that follow.
        Another thread may raise it.
    """

    def __init__(self, info: StreamInfo) -> None:
        self.end = self.needed_end = 0
        self.battery_percent: float | None = None
        self._info = info
        self._arrival_s = self._age_s = 0.0
        self._rows: list[Sequence[int]] = []
        self._motion: list[Sequence[float]] = []
        self._markers: list[tuple[int, str]] = []
        self._ready: list[Stretch] = []

    def add(
        self, first: int, packet: Packet, arrival_s: float, age_s: float, acceleration_g: Sequence[float]
    ) -> None:
        """A packet whose place has passed is dropped."""
        if first < self.end:
            return
        if self._rows and (
            first > self.end or (arrival_s != self._arrival_s and self.end >= self.needed_end)
        ):
            self._close_stretch()
        try:
            self._rows += map(tuple, packet.counts)  # copies, since a driver may refill its own buffer
        except TypeError:
            raise self._misshapen(np.shape(packet.counts)) from None
        self._motion += [tuple(acceleration_g)] * len(packet.counts)
        for offset, label in packet.markers:
            self._markers.append((first + offset, label))
        self.end, self._arrival_s, self._age_s = first + len(packet.counts), arrival_s, age_s

    def take(self) -> Sequence[Stretch]:
        if self._rows and self.end >= self.needed_end:
            self._close_stretch()
        if not self._ready:
            return ()
        ready, self._ready = self._ready, []
        return ready

    def _close_stretch(self) -> None:
        counts = np.array(self._rows, dtype=np.int32)
        if counts.shape[1:] != (len(self._info.channels),):
            raise self._misshapen(counts.shape)
        stretch = Stretch(
            self.end - len(counts),
            counts,
            self._arrival_s,
            max(self._age_s, 0.0),
            np.array(self._motion, dtype=np.float32) if self._info.has_accelerometer else None,
            self.battery_percent,
            tuple(self._markers),
        )
        self._ready.append(stretch)
        for gathered in (self._rows, self._motion, self._markers):
            gathered.clear()

    def _misshapen(self, shape: tuple[int, ...]) -> RunError:
        return RunError(
            f"The driver gave counts of shape {shape} for {len(self._info.channels)} channels. "
            "Each packet needs a row for each sample."
        )
