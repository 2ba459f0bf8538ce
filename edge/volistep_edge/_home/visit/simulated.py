"""The simulated wearer, doing what the page asks."""

import secrets
import time
from collections.abc import Callable

from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import WalkingWearer
from volistep_edge._sources.paced import PacedSource
from volistep_edge._stream import Block

# Clearer than in the default person, so that a newcomer sees every exercise work.
_RHYTHM_GAIN = 2.5
_RESPONSE_GAIN = 2.0


class CuedWearer(PacedSource):
    """The same person at every visit, in a session of its own. Any thread may direct it."""

    def __init__(
        self,
        *,
        seed: int | None = None,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        session = secrets.randbits(32) if seed is None else seed
        self._walker = WalkingWearer(
            seed=session, strengths=Strengths(imagery=_RHYTHM_GAIN, response=_RESPONSE_GAIN)
        )
        self._wearer = self._walker.wearer
        self._wearer.flashes.strength = _RESPONSE_GAIN
        super().__init__(self._walker.info, clock, sleep)
        self.intent, self.pace_hz = "idle", 0.0

    def see_flash(self, group: str, attended: str, age_s: float) -> None:
        if self.started_s is not None:
            self._wearer.flashes.attended = attended
            self._wearer.flashes.show(group, self._clock() - self.started_s - age_s)

    def _take(self, start: int, stop: int) -> Block:
        self._wearer.intent, self._walker.pace_hz = self.intent, self.pace_hz
        counts, acceleration_g = self._walker.read(stop - start)
        return Block(counts, 0.0, acceleration_g=acceleration_g)
