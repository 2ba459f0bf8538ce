"""The simulated wearer, live."""

import time
from collections.abc import Callable

from volistep_edge._simulation.wearer import IMAGERY_S, REST_S, SimulatedWearer
from volistep_edge._sources.paced import PacedSource, Samples

_SESSION = 1_000_003  # far from the seeds that anyone calibrates on


class SimulatedSource(PacedSource):
    """The default person, who rests and imagines walking in turn, without end."""

    def __init__(
        self, *, clock: Callable[[], float] = time.monotonic, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        self._wearer = SimulatedWearer(seed=_SESSION)
        super().__init__(self._wearer.info, clock, sleep)

    def _take(self, start: int, stop: int) -> Samples:
        into_cycle_s = start / self._wearer.info.rate_hz % (REST_S + IMAGERY_S)
        self._wearer.intent = "idle" if into_cycle_s < REST_S else "walk"
        return self._wearer.read(stop - start), None
