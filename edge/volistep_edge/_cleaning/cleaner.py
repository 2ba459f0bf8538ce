"""Counts in, counts out, with no delay. It acts only between heel strikes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import find_channels
from volistep_edge._cleaning.canceller import AccelerometerCanceller
from volistep_edge._cleaning.harm import HarmCheck
from volistep_edge._cleaning.past import Floats, Past
from volistep_edge._cleaning.subtracting import Subtractor
from volistep_edge._cleaning.template import FilteredTemplate, PastTemplate
from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_edge._gait.strikes import MAX_DELAY_S, StrikeDetector
from volistep_edge._stream import StreamInfo

RATE_RANGE_HZ = (50, 2048)

_TICK_S = 0.06
_FADE_TICKS = 3
_USUAL_STEP_S = 1.0  # until two strikes have told
_OVERDUE_STEPS = 2.0  # one strike may be missed


class Estimator(Protocol):
    def advance(self, strikes: Sequence[int], *, walking: bool) -> None:
        """Learn and plan, at the end of each tick."""

    def estimate(self, start: int, stop: int) -> Floats:
        """The artefact in samples of the present tick, in counts of shape (stop - start, n_channels)."""


ESTIMATORS: dict[str, Callable[[Past, int], Estimator]] = {
    "accelerometer-rls": AccelerometerCanceller,
    "past-template": PastTemplate,
    "template-lms": partial(FilteredTemplate, recursive=False),
    "template-rls": partial(FilteredTemplate, recursive=True),
}


class Cleaner:
    """Cleans `channels`, and passes the stream's others. `where` names that stream in errors.

    All that adapts does so on a fixed grid of ticks, so the result does not depend on how the stream is cut.
    """

    def __init__(self, method: str, channels: Sequence[str], info: StreamInfo, *, where: str) -> None:
        _check(method, info, where)
        self._columns = np.array(find_channels(channels, info.channels, where=where))
        narrowed = StreamInfo(
            tuple(channels),
            info.rate_hz,
            info.microvolts_per_count[self._columns],
            info.rails[:, self._columns],
        )
        self._tick_samples = round(_TICK_S * info.rate_hz)
        self._past = Past(narrowed, self._tick_samples)
        self._estimator = ESTIMATORS[method](self._past, self._tick_samples)
        self._subtractor = Subtractor(narrowed.rails)
        self._harm = HarmCheck(self._past, self._tick_samples)
        self._detector = StrikeDetector(info.rate_hz)
        self._last_strike_s = self._walks_until_s = -np.inf
        self._rising = (np.arange(self._tick_samples)[:, np.newaxis] + 1) / self._tick_samples
        self._levels = np.zeros(len(channels))  # in ticks of the fade
        self._shares: Floats | None = None

    def clean(
        self,
        counts: NDArray[np.int32],
        gaps: NDArray[np.bool_] | None,
        acceleration_g: NDArray[np.float32] | None,
    ) -> NDArray[np.int32]:
        """Return the next samples, cleaned. The arguments are a `Block`'s, and stay as they are."""
        if acceleration_g is None:
            raise ValueError("a model that cleans needs the acceleration of every sample")
        past, subtractor = self._past, self._subtractor
        chosen, cleaned = counts[:, self._columns], counts.copy()
        done = 0
        while done < len(counts):
            start, in_tick = past.samples, past.samples % self._tick_samples
            size = min(len(counts) - done, self._tick_samples - in_tick)
            piece = slice(done, done + size)
            past.append(chosen[piece], acceleration_g[piece], None if gaps is None else gaps[piece])
            if self._shares is not None or subtractor.is_holding:
                estimate = np.zeros(1)
                if self._shares is not None:
                    whole = self._estimator.estimate(start, start + size)
                    self._harm.note(in_tick, whole)
                    estimate = self._shares[in_tick : in_tick + size] * whole
                previous = past.counts(start - 1, start)[0]
                cleaned[piece, self._columns] = subtractor.subtract(chosen[piece], estimate, previous)
            if in_tick + size == self._tick_samples:
                self._end_tick()
            done += size
        return cleaned

    def _end_tick(self) -> None:
        past = self._past
        tick = past.samples - self._tick_samples, past.samples
        past.follow_posture(self._tick_samples)
        gaps = past.gaps(*tick)
        strikes = self._detector.push(past.acceleration_g(*tick), gaps if gaps.any() else None)
        for strike in strikes:
            strike_s = strike / past.rate_hz
            step_s = strike_s - self._last_strike_s
            overdue_s = _OVERDUE_STEPS * (step_s if step_s <= LONGEST_STEP_S else _USUAL_STEP_S)
            self._walks_until_s = strike_s + min(overdue_s, LONGEST_STEP_S) + MAX_DELAY_S
            self._last_strike_s = strike_s
        before = self._levels
        is_walking = past.samples / past.rate_hz < self._walks_until_s
        is_active = is_walking or bool(before.any())
        self._shares = None
        if is_active:
            rises = ~self._harm.end_tick() & is_walking
            self._levels = np.where(rises, np.minimum(before + 1, _FADE_TICKS), np.maximum(before - 1, 0))
            self._shares = (before + (self._levels - before) * self._rising) / _FADE_TICKS
        self._estimator.advance(strikes, walking=is_active)


def _check(method: str, info: StreamInfo, where: str) -> None:
    if not info.has_accelerometer:
        raise InputError(
            f"{where} has no accelerometer, which cleaning by {method} needs. "
            "Use a headset that has one, or train without --clean."
        )
    lowest_hz, highest_hz = RATE_RANGE_HZ
    if not lowest_hz <= info.rate_hz <= highest_hz:
        raise InputError(
            f"{where} is sampled at {info.rate_hz:g} Hz, and cleaning by {method} needs {lowest_hz} to "
            f"{highest_hz} Hz. Choose another rate, or train without --clean."
        )
