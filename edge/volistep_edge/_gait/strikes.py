"""Heel strikes from the headset's accelerometer, as they happen.

A landing foot pushes the body up and jolts it. A step is a peak in the sum of the two, and its strike is
the sharpest jolt just before that peak. Gravity tells which way is up, so the sensor may sit any way round.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import LONGEST_STEP_S

MAX_DELAY_S = 0.4  # no strike is reported later than this after it happened
MIN_RATE_HZ = 20.0
STRONGEST_G = 100.0  # more is a logger's mark for a lost sample, or a fault

_TICK_HZ = 50.0  # samples are averaged down to between this rate and twice it
# Time constants. Posture is slower than any step, and an impact faster.
_POSTURE_S = 0.5
_STEP_S = 0.035
_IMPACT_S = 0.015
_JOLT_WEIGHT_S = 0.15  # turns g/s into g
_UPWARD_WEIGHT = 2.0  # turning and leaning jolt sideways too, but only a landing jolts upwards

_LEAST_RISE_G = 0.05
_RISE_SHARE = 0.15  # of the last step's rise
_CONFIRM_S = 0.1  # a peak is one once nothing has topped it for this long
_LOOK_BACK_S = 0.2
_SHORTEST_STEP_S = 0.3
_ECHO_SHARE = 0.5  # of the usual step time: a lesser peak this soon belongs to the last step

_CONTEXT_S = 0.7
_LEAST_BOUNCE_G = 0.01
_LEAST_UPRIGHT_SHARE = 0.14
_LEAST_SLOW_SHARE = 0.45
_GRAVITY_RANGE_G = (0.5, 1.5)


class StrikeDetector:
    """Causal, in constant memory, and the same however the stream is cut.

    The first step after a standstill is not reported: alone, it cannot be told from a bump.

    Attributes
    ----------
    samples
        How many have been pushed.
    """

    def __init__(self, rate_hz: float) -> None:
        if not MIN_RATE_HZ <= rate_hz < math.inf:
            raise InputError(f"Heel strikes need at least {MIN_RATE_HZ:g} samples a second, not {rate_hz:g}.")
        self._tick_samples = max(1, int(rate_hz / _TICK_HZ))
        self._tick_hz = rate_hz / self._tick_samples
        self._motion = _Motion(self._tick_hz)
        self._steps = _Steps(self._tick_hz)
        self._sum = (0.0, 0.0, 0.0)
        self.samples = 0

    def push(self, acceleration_g: NDArray[np.floating], gaps: NDArray[np.bool_] | None = None) -> list[int]:
        """Take a block's samples, and return the strikes that they confirm.

        Parameters
        ----------
        acceleration_g : shape (n_samples, 3)
        gaps : shape (n_samples,)
            Lost samples. They, and values that are not finite, never make a strike.

        Returns
        -------
        Each strike's sample, counted from the stream's start. It mostly lies in an earlier block.
        """
        if gaps is not None:
            acceleration_g = np.where(gaps[:, None], np.nan, acceleration_g)
        strikes = []
        size = self._tick_samples
        sum_x, sum_y, sum_z = self._sum
        # At a few dozen ticks a second, plain floats beat numpy's overhead, and round alike in any cut.
        for x, y, z in acceleration_g.tolist():
            sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
            self.samples += 1
            if self.samples % size == 0:
                self._motion.advance(sum_x / size, sum_y / size, sum_z / size)
                sum_x = sum_y = sum_z = 0.0
                if (age_ticks := self._steps.advance(self._motion)) is not None:
                    strikes.append(max(0, round(self.samples - (size + 1) / 2 - age_ticks * size)))
        self._sum = (sum_x, sum_y, sum_z)
        return strikes


class _Lag:
    """One-pole low-pass filters in a row. Three come near a Gaussian, which does not ring."""

    __slots__ = ("_gain", "_stages", "delay_ticks")

    def __init__(self, constant_ticks: float, stages: int, start: float = 0.0) -> None:
        self._gain = 1 / (1 + constant_ticks)
        self._stages = [start] * stages
        self.delay_ticks = stages * constant_ticks

    def __call__(self, value: float) -> float:
        stages, gain = self._stages, self._gain
        for index, held in enumerate(stages):
            value = stages[index] = held + gain * (value - held)
        return value


class _Motion:
    """The signals of one tick.

    Attributes
    ----------
    jolt
        In g/s, `jolt_delay_ticks` late.
    step
        Push and jolt together, smoothed, in g.
    is_bouncing
        Whether the body has lately moved as in walking. Nods move it sideways, and tremors faster.
    """

    def __init__(self, tick_hz: float) -> None:
        self._tick_hz = tick_hz
        self._lost_ticks = math.inf
        self._restart(0.0, 0.0, 0.0)

    def _restart(self, x: float, y: float, z: float) -> None:
        hz = self._tick_hz
        self._gravity = [_Lag(_POSTURE_S * hz, 1, value) for value in (x, y, z)]
        self._impact = [_Lag(_IMPACT_S * hz, 2, value) for value in (x, y, z)]
        self._step, self._bounce = _Lag(_STEP_S * hz, 3), _Lag(_STEP_S * hz, 3)
        self._powers = [_Lag(_CONTEXT_S * hz, 1) for _ in range(3)]
        self._last = (x, y, z)
        self.jolt_delay_ticks = self._impact[0].delay_ticks + 0.5
        self.jolt = self.step = 0.0
        self.is_bouncing = False

    def advance(self, x: float, y: float, z: float) -> None:
        if not x * x + y * y + z * z < STRONGEST_G**2:  # also true of NaN
            self._lost_ticks += 1
            self.is_bouncing = False
            return
        if self._lost_ticks > _LOOK_BACK_S * self._tick_hz:
            self._restart(x, y, z)
        # Whatever changed during a short loss took that long, and is no jolt.
        per_s = self._tick_hz / (1 + self._lost_ticks)
        self._lost_ticks = 0
        gx, gy, gz = self._gravity[0](x), self._gravity[1](y), self._gravity[2](z)
        gravity = math.hypot(gx, gy, gz)
        ux, uy, uz = (gx / gravity, gy / gravity, gz / gravity) if gravity else (0.0, 0.0, 0.0)
        x, y, z = self._impact[0](x), self._impact[1](y), self._impact[2](z)
        dx, dy, dz = x - self._last[0], y - self._last[1], z - self._last[2]
        self._last = (x, y, z)

        rise = dx * ux + dy * uy + dz * uz
        shove_squared = max(0.0, dx * dx + dy * dy + dz * dz - rise * rise)
        self.jolt = per_s * math.sqrt(shove_squared + (_UPWARD_WEIGHT * max(rise, 0.0)) ** 2)
        up = x * ux + y * uy + z * uz - gravity
        self.step = self._step(up + _JOLT_WEIGHT_S * self.jolt)

        bounce = self._powers[0](self._bounce(up) ** 2)
        sway = self._powers[1]((x - gx) ** 2 + (y - gy) ** 2 + (z - gz) ** 2 - up * up)
        shake = self._powers[2](up * up)
        self.is_bouncing = _GRAVITY_RANGE_G[0] < gravity < _GRAVITY_RANGE_G[1] and bounce > max(
            _LEAST_BOUNCE_G**2, _LEAST_UPRIGHT_SHARE**2 * sway, _LEAST_SLOW_SHARE**2 * shake
        )


class _Steps:
    """Picks the peaks that are steps."""

    def __init__(self, tick_hz: float) -> None:
        self._tick_hz = tick_hz
        self._confirm_ticks = round(_CONFIRM_S * tick_hz)
        self._jolts = deque([0.0], maxlen=self._confirm_ticks + round(_LOOK_BACK_S * tick_hz) + 1)
        self._tick = self._top_tick = 0
        self._trough = self._top = 0.0
        self._last_strike, self._last_rise = -math.inf, 0.0
        self._intervals: deque[float] = deque(maxlen=5)

    def advance(self, motion: _Motion) -> float | None:
        """Return how many ticks ago the strike was, if this tick confirms one."""
        self._tick += 1
        self._jolts.append(motion.jolt)
        if motion.step < self._trough and self._top == self._trough:
            self._trough = self._top = motion.step
            self._top_tick = self._tick
        elif motion.step > self._top:
            self._top, self._top_tick = motion.step, self._tick
        if self._tick - self._top_tick < self._confirm_ticks:
            return None
        rise = self._top - self._trough
        self._trough = self._top = motion.step
        self._top_tick = self._tick
        if rise < _LEAST_RISE_G:
            return None
        age_ticks = self._sharpest_age() + motion.jolt_delay_ticks
        return age_ticks if self._accept(self._tick - age_ticks, rise) and motion.is_bouncing else None

    def _sharpest_age(self) -> float:
        jolts = list(self._jolts)
        index = max(range(max(1, len(jolts) - self._confirm_ticks)), key=jolts.__getitem__)
        shift = 0.0
        if index:
            before, top, after = jolts[index - 1 : index + 2]
            if (bend := before - 2 * top + after) < 0:
                shift = min(0.5, (before - after) / (2 * bend))
        return len(jolts) - 1 - index - shift

    def _accept(self, strike: float, rise: float) -> bool:
        interval_s = (strike - self._last_strike) / self._tick_hz
        is_walking = interval_s <= LONGEST_STEP_S
        if is_walking:
            usual_s = sorted(self._intervals)[len(self._intervals) // 2] if self._intervals else 0.0
            is_echo = interval_s < _ECHO_SHARE * usual_s and rise < self._last_rise / 2
            is_faint = interval_s < 2 * usual_s and rise < _RISE_SHARE * self._last_rise
            if interval_s < _SHORTEST_STEP_S or is_echo or is_faint:
                return False
            self._intervals.append(interval_s)
        else:
            self._intervals.clear()
        self._last_strike, self._last_rise = strike, rise
        return is_walking
