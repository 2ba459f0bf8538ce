"""The simulated wearer, doing what the page asks."""

import secrets
import time
from collections.abc import Callable

from volistep_edge._simulation.wearer import SimulatedWearer
from volistep_edge._sources.paced import PacedSource
from volistep_edge._stream import Block

_RHYTHM_GAIN = 2.5


class _AptWearer(SimulatedWearer):
    """With clearer motor rhythms than the default person, so that a short calibration is enough."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed=seed)
        self._activity.motor_spread = _RHYTHM_GAIN * self._activity.motor_spread


class CuedWearer(PacedSource):
    """The same person at every visit, in a session of its own. Any thread may set `intent`."""

    def __init__(
        self,
        *,
        seed: int | None = None,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._wearer = _AptWearer(secrets.randbits(32) if seed is None else seed)
        super().__init__(self._wearer.info, clock, sleep)
        self.intent = "idle"

    def _take(self, start: int, stop: int) -> Block:
        self._wearer.intent = self.intent
        return Block(self._wearer.read(stop - start), 0.0)
