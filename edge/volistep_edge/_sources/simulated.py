"""The simulated wearer, live: bare, or through a simulated headset and its driver."""

import itertools
import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from volistep_edge._headsets.capture import CaptureWriter
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._simulation.headsets.base import SimulatedHeadset
from volistep_edge._simulation.headsets.wearing import PIECE_S, SIMULATED_HEADSETS, Piece, pieces_of, transmit
from volistep_edge._simulation.wearer import IMAGERY_S, REST_S, SimulatedWearer
from volistep_edge._sources.paced import PacedSource
from volistep_edge._sources.played import PlayedSource
from volistep_edge._sources.selecting import SelectedSource
from volistep_edge._sources.source import Source
from volistep_edge._stream import Block

_SESSION = 1_000_003  # far from the seeds that anyone calibrates on


class SimulatedSource(PacedSource):
    """The default person, who rests and imagines walking in turn, without end."""

    def __init__(
        self, *, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        self._wearer = SimulatedWearer(seed=_SESSION)
        super().__init__(self._wearer.info, clock, sleep)
        self.cues = _cues()

    def _take(self, start: int, stop: int) -> Block:
        return Block(_rest_and_walk(self._wearer, start, stop), 0.0)


def simulated_headset(name: str, capture: CaptureWriter | None) -> Source:
    """The same person, in one of the `SIMULATED_HEADSETS`."""
    make, channels = SIMULATED_HEADSETS[name]
    headset = make()
    wearer = SimulatedWearer(seed=_SESSION, channels=channels, rate_hz=headset.rate_hz)
    size, scale = round(PIECE_S * headset.rate_hz), wearer.info.microvolts_per_count
    # The cues begin with the first sample that the driver keeps. Until then the wearer rests.
    (driver := headset.driver()).start(headset.characteristics)
    starts = itertools.chain([0] * math.ceil(driver.warm_up_s / PIECE_S), itertools.count(0, size))
    pieces = ((_rest_and_walk(wearer, at, at + size) * scale, None, None) for at in starts)
    source = _worn(headset, pieces, channels, capture)
    source.cues = _cues()
    return source


def through_headset(recording: Recording, headset: SimulatedHeadset) -> Source:
    """A recording in real time, as that headset's packets. Its gaps are packets that never arrive."""
    return _worn(headset, pieces_of(recording, headset), recording.info.channels, None)


def _worn(
    headset: SimulatedHeadset,
    pieces: Iterator[Piece],
    channels: tuple[str, ...],
    capture: CaptureWriter | None,
) -> SelectedSource:
    # No buffer holds old samples here, so there is nothing to settle.
    played = PlayedSource(headset.driver, transmit(headset, pieces), settle_s=0.0, capture=capture)
    return SelectedSource(played, lambda _: dict(enumerate(channels)))


def _cues() -> Iterator[Event]:
    for start_s in itertools.count(0.0, REST_S + IMAGERY_S):
        yield Event(start_s, REST_S, "idle")
        yield Event(start_s + REST_S, IMAGERY_S, "walk")


def _rest_and_walk(wearer: SimulatedWearer, start: int, stop: int) -> NDArray[np.int32]:
    into_cycle_s = start / wearer.info.rate_hz % (REST_S + IMAGERY_S)
    wearer.intent = "idle" if into_cycle_s < REST_S else "walk"
    return wearer.read(stop - start)
