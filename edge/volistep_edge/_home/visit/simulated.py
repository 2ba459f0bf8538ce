"""The simulated wearer, doing what the page asks."""

import secrets
import time
from collections.abc import Callable

from volistep_edge._simulation.wearer import SimulatedWearer
from volistep_edge._sources.paced import PacedSource
from volistep_edge._stream import Block


class CuedWearer(PacedSource):
    """The same person at every visit, in a session of its own. Any thread may set `intent`."""

    def __init__(
        self,
        *,
        seed: int | None = None,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._wearer = SimulatedWearer(seed=secrets.randbits(32) if seed is None else seed)
        super().__init__(self._wearer.info, clock, sleep)
        self.intent = "idle"

    def _take(self, start: int, stop: int) -> Block:
        self._wearer.intent = self.intent
        return Block(self._wearer.read(stop - start), 0.0)
