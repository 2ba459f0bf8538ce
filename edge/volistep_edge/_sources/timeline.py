"""Gives every sample its place in the stream, from the device's counter. It has no I/O and no clock.

1. A counter that jumps ahead means lost samples, as long as that much time has passed. If it has not, the
   packet is a repeat or damaged, and is dropped. If all are dropped for a while, the counter has started
   afresh.
2. A connection begins with whatever waited in buffers. Its samples count once they come at the pace of real
   time.
3. Across an outage the counter decides if it ran on, and else the host's clock. At least one sample is
   missing.
4. After a silence in which a short counter could wrap, packets wait until their pace tells late from lost:
   late ones catch up, and those after lost cycles stay behind by just those cycles.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from volistep_edge._headsets.driver import Packet
from volistep_edge._sources.drift import DriftingClock
from volistep_edge._sources.gathering import Gatherer, Stretch
from volistep_edge._stream import StreamInfo

SETTLE_S = 0.25

_TOLERANCE_S = 0.1
_CATCHING_UP_S = 0.02
_LONG_COUNTER_S = 60.0
_OUTAGE_DRIFT = 1e-3


class _Placed(NamedTuple):
    first: int
    packet: Packet
    arrival_s: float
    age_s: float
    acceleration_g: Sequence[float]


@dataclass(frozen=True)
class _Landmark:
    """One sample of an earlier connection, by its place, its counter and the host's clock."""

    place: int
    counter: int
    due_s: float
    drift: float


class _Pace:
    """Tells when packets have stopped catching up."""

    def __init__(self) -> None:
        self.late_s = float("inf")
        self._since_s = 0.0

    def steady_s(self, late_s: float, arrival_s: float) -> float:
        if late_s < self.late_s - _CATCHING_UP_S:
            self.late_s, self._since_s = late_s, arrival_s
        return arrival_s - self._since_s


class Timeline:
    def __init__(self, info: StreamInfo, *, settle_s: float = SETTLE_S) -> None:
        self._rate_hz, self._settle_s = info.rate_hz, settle_s
        self.gatherer = Gatherer(info)
        self._landmark: _Landmark | None = None
        self._acceleration_g: Sequence[float] = (0.0, 0.0, 0.0)
        self._period, self._warm_up_s = 1 << 32, 0.0
        # The rest is about one run of the counter.
        self._clock: DriftingClock | None = None
        self._next = 0  # the counter that should come next, unwrapped
        self._shift: int | None = None  # from that to a place, once settled
        self._began_s = self._accepted_s = 0.0
        self._refusing_since_s: float | None = None
        self._previous: Packet | None = None
        self._pace = _Pace()
        self._waiting: list[_Placed] = []

    def connect(self, counter_period: int, warm_up_s: float = 0.0) -> None:
        """Call before the first packet of each connection."""
        self._forget_counter()
        self._period, self._warm_up_s = counter_period, warm_up_s

    def feed(self, packets: Iterable[Packet], arrival_s: float) -> Sequence[Stretch]:
        for packet in packets:
            self._place(packet, arrival_s)
        return self.gatherer.take()

    def _place(self, packet: Packet, arrival_s: float) -> None:
        size = len(packet.counts)
        if not size:
            return
        if self._clock is None:
            self._clock = DriftingClock((packet.counter + size) / self._rate_hz, arrival_s)
            self._next, self._began_s, self._pace = packet.counter, arrival_s, _Pace()
        clock, lost = self._clock, (packet.counter - self._next) % self._period
        first = self._next + lost
        end_s = (first + size) / self._rate_hz
        if lost and (packet == self._previous or arrival_s < clock.due_s(end_s) - _TOLERANCE_S):
            self._refuse(arrival_s)
            return
        silence_s = arrival_s - self._accepted_s
        self._next, self._previous = first + size, packet
        self._accepted_s, self._refusing_since_s = arrival_s, None
        if packet.acceleration_g is not None:
            self._acceleration_g = packet.acceleration_g
        if packet.battery_percent is not None:
            self.gatherer.battery_percent = packet.battery_percent

        if self._shift is not None and (self._waiting or silence_s > self._period / self._rate_hz / 2):
            late_s = arrival_s - clock.due_s(end_s)
            self._wait(_Placed(first + self._shift, packet, arrival_s, late_s, self._acceleration_g))
            return
        age_s = clock.observe(end_s, arrival_s, is_trusted=not lost)
        if self._shift is None:
            steady_s = self._pace.steady_s(arrival_s - end_s, arrival_s)
            if steady_s < self._settle_s or arrival_s - self._began_s < self._warm_up_s:
                return
            self._shift = self._place_after_outage(first, clock) - first
        self.gatherer.add(first + self._shift, packet, arrival_s, age_s, self._acceleration_g)

    def _refuse(self, arrival_s: float) -> None:
        if self._refusing_since_s is None:
            self._refusing_since_s = arrival_s
        elif arrival_s - self._refusing_since_s > SETTLE_S:
            self._forget_counter()

    def _forget_counter(self) -> None:
        if self._clock is not None and self._shift is not None:
            due_s = self._clock.due_s(self._next / self._rate_hz)
            self._landmark = _Landmark(self._next + self._shift, self._next, due_s, self._clock.drift)
        self._clock = self._shift = self._refusing_since_s = self._previous = None
        self._waiting = []

    def _place_after_outage(self, counter: int, clock: DriftingClock) -> int:
        if (landmark := self._landmark) is None:
            return 0
        outage_s = (clock.due_s(counter / self._rate_hz) - landmark.due_s) / (1 + landmark.drift)
        missed = (counter - landmark.counter) % self._period
        ran_on = abs(missed / self._rate_hz - outage_s) < _TOLERANCE_S + _OUTAGE_DRIFT * outage_s
        if not (ran_on and self._period > _LONG_COUNTER_S * self._rate_hz):
            missed = round(outage_s * self._rate_hz)
        return max(landmark.place + missed, self.gatherer.end + 1)

    def _wait(self, placed: _Placed) -> None:
        if not self._waiting:
            self._pace = _Pace()
        self._waiting.append(placed)
        if self._pace.steady_s(placed.age_s, placed.arrival_s) < SETTLE_S:
            return
        waiting, self._waiting = self._waiting, []
        period_s = self._period / self._rate_hz
        cycles = round(self._pace.late_s / period_s)
        if cycles and abs(self._pace.late_s - cycles * period_s) < _TOLERANCE_S:
            self._next += cycles * self._period
            return  # nothing tells which of them came before the loss
        for each in waiting:
            self.gatherer.add(*each)
