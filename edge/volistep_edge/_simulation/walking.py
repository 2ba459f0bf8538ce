"""The simulated wearer, on their feet."""

import dataclasses
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import BLOCK_STEPS, LABELLED_STEPS, TONES_HZ, Change, tone_order
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._simulation.footfalls import Footfalls, Step, Strengths
from volistep_edge._simulation.wearer import (
    UNICORN_CHANNELS,
    UNICORN_MICROVOLTS_PER_COUNT,
    UNICORN_RATE_HZ,
    SimulatedWearer,
)

PACE_RANGE_HZ = (0.5, 3.0)
STANDING_S = 2.0  # before and after a paced walk

_SETTING_OFF_S = 0.3
_CATCH_UP = (0.5, 0.8)  # the share of the way to the tone's step time that one step makes up
_STEP_TIME_SD = 0.025  # of the logarithm
_SENSOR_NOISE_G = 0.004
_REMEMBERED_STEPS = 100_000


class WalkingWearer:
    """A `SimulatedWearer` with legs and an accelerometer. The stream is the same however it is cut.

    `seed`, `person` and the rest are as for `SimulatedWearer`, whose samples these are until the first step.

    Attributes
    ----------
    wearer
        Set its `intent` for imagery, which is independent of the legs.
    steps
        The latest steps whose contact has been read.
    """

    def __init__(
        self,
        *,
        seed: int,
        person: int = 0,
        channels: Sequence[str] = UNICORN_CHANNELS,
        rate_hz: float = UNICORN_RATE_HZ,
        strengths: Strengths | None = None,
    ) -> None:
        strengths = strengths or Strengths()
        self.wearer = SimulatedWearer(
            seed=seed, person=person, channels=channels, rate_hz=rate_hz, rhythms=strengths.imagery
        )
        self.info = dataclasses.replace(self.wearer.info, has_accelerometer=True)
        self.steps: deque[Step] = deque(maxlen=_REMEMBERED_STEPS)
        fit = np.random.default_rng([20, person])
        self._timing, self._sensor, session = np.random.default_rng([21, person, seed]).spawn(3)
        self._footfalls = Footfalls(channels, rate_hz, strengths, fit=fit, session=session)
        self._tilt = np.linalg.qr(np.eye(3) + fit.normal(0, 0.15, (3, 3)))[0]
        self._tilt *= np.sign(np.diag(self._tilt))
        self._ahead = np.zeros((0, 3 + len(channels)))
        self._position = 0
        self._pace_hz = self._step_s = 0.0
        self._next_contact: int | None = None
        self._changes: list[Change] = []

    @property
    def pace_hz(self) -> float:
        """The steps a second that the wearer aims for, or 0 to stand. They catch up over a few steps."""
        return self._pace_hz

    @pace_hz.setter
    def pace_hz(self, pace_hz: float) -> None:
        slowest, fastest = PACE_RANGE_HZ
        if pace_hz and not slowest <= pace_hz <= fastest:
            raise InputError(
                f"The wearer walks at {slowest:g} to {fastest:g} steps a second, not {pace_hz:g}."
            )
        if not pace_hz:
            self._next_contact, self._changes = None, []
        elif not self._pace_hz:
            self._next_contact = self._position + round(_SETTING_OFF_S * self.info.rate_hz)
            self._step_s = 1 / pace_hz
        elif pace_hz != self._pace_hz:
            change: Change = "faster" if pace_hz > self._pace_hz else "slower"
            self._changes = [change] * LABELLED_STEPS
        self._pace_hz = pace_hz

    def read(self, samples: int) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
        """Return the next counts, of shape (samples, n_channels), and acceleration in g, (samples, 3)."""
        pieces, end = [self._ahead[:0]], self._position + samples
        while self._position < end:
            if self._next_contact == self._position:
                self._land()
            size = min(end, self._next_contact or end) - self._position
            piece, self._ahead = self._ahead[:size], self._ahead[size:]
            pieces += [piece, np.zeros((size - len(piece), piece.shape[1]))]
            self._position += size
        added = np.vstack(pieces)
        counts = self.wearer.read(samples)
        counts += np.rint(added[:, 3:] / UNICORN_MICROVOLTS_PER_COUNT).astype(np.int32)
        sensed_g = added[:, :3] + self._tilt[2] + self._sensor.normal(0, _SENSOR_NOISE_G, (samples, 3))
        return counts, sensed_g.astype(np.float32)

    def events(self) -> list[Event]:
        """The true `contact/left`, `contact/right`, `toe_off/left` and `toe_off/right` so far."""
        events = []
        for step in self.steps:
            events.append(Event(step.contact_s, 0.0, f"contact/{step.foot}"))
            if step.toe_off_s < self._position / self.info.rate_hz:
                events.append(Event(step.toe_off_s, 0.0, f"toe_off/{step.other_foot}"))
        return events

    def _land(self) -> None:
        rate_hz = self.info.rate_hz
        self._step_s += self._timing.uniform(*_CATCH_UP) * (1 / self._pace_hz - self._step_s)
        length = round(self._step_s * self._timing.lognormal(0, _STEP_TIME_SD) * rate_hz)
        foot = self.steps[-1].other_foot if self.steps else "left"
        change = self._changes.pop() if self._changes else None
        step = Step(self._position / rate_hz, length / rate_hz, foot, change)
        rendered = self._footfalls.render(step)
        rendered[:, :3] = rendered[:, :3] @ self._tilt
        shorter, longer = sorted((self._ahead, rendered), key=len)
        self._ahead = longer.copy()
        self._ahead[: len(shorter)] += shorter
        self.steps.append(step)
        self._next_contact = self._position + length


def simulate_paced_walk(
    *,
    blocks: int,
    seed: int,
    person: int = 0,
    channels: Sequence[str] = UNICORN_CHANNELS,
    rate_hz: float = UNICORN_RATE_HZ,
    strengths: Strengths | None = None,
    block_steps: tuple[int, int] = BLOCK_STEPS,
) -> Recording:
    """The wearer follows `blocks` blocks of each tone, and stands before and after.

    The events are the tones, with their durations, and those of `WalkingWearer.events`.
    """
    if blocks < 1:
        raise InputError(f"A paced walk needs at least one block of each tone, not {blocks}.")
    walker = WalkingWearer(seed=seed, person=person, channels=channels, rate_hz=rate_hz, strengths=strengths)
    shuffler = np.random.default_rng([22, person, seed])
    position = standing = round(STANDING_S * rate_hz)
    pieces, tones = [walker.read(standing)], []
    for tone in tone_order(blocks, shuffler):
        walker.pace_hz = TONES_HZ[tone]
        samples = round(shuffler.uniform(*block_steps) / walker.pace_hz * rate_hz)
        pieces.append(walker.read(samples))
        tones.append(Event(position / rate_hz, samples / rate_hz, tone))
        position += samples
    walker.pace_hz = 0
    pieces.append(walker.read(standing))
    counts = np.vstack([counts for counts, _ in pieces])
    return Recording(
        f"simulated paced walk {seed}",
        walker.info,
        counts,
        np.zeros(len(counts), dtype=np.bool_),
        tuple(sorted(tones + walker.events(), key=lambda event: event.onset_s)),
        np.vstack([sensed_g for _, sensed_g in pieces]),
    )
