"""Heel strikes from an accelerometer on the trunk or the head, in any orientation.

A landing foot does two things to the body: it pushes it up, and it jolts it. Brisk walking shows
mostly the push, and shuffling or turning mostly the jolt, so steps are the peaks of their sum.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_edge._gait.strikes import STRONGEST_G
from volistep_edge._recordings.recording import Recording
from volistep_training._gait.events import Detection, GaitEvent
from volistep_training._gait.signals import (
    Array,
    Indices,
    Sampled,
    blur,
    bridge,
    neighbours,
    principal_axis,
    slope,
    summit,
    whole_stretches,
)
from volistep_training._gait.ssa import ssa_smooth

_RATE_HZ = 100.0  # every file is analysed at this rate
_LONGEST_HOLE_S = 0.2
_LEAST_GRAVITY_G = 0.5

# Widths of Gaussians. Posture is slower than any step, and an impact faster.
_POSTURE_S = 0.6
_STEP_S = 0.07
_IMPACT_S = 0.04
_JOLT_WEIGHT_S = 0.15  # turns g/s into g
_SSA_WINDOW_S = 0.3
_SSA_SHARE = 0.9

_LEAST_PEAK_G = 0.035
_SHORTEST_STEP_S = 0.3
_ECHO_S = 0.5
_ECHO_SHARE = 0.33
_FAINT_SHARE = 0.15
_STRIKE_S = 0.012
_STRIKE_REACH_S = 0.1

_CONTEXT_S = 3.0
_COMPANY_S = 1.4
_SLOW_COMPANY_S = 1.8  # on both sides, or a fidget would vouch for the next
_FEWEST_STEPS = 4
_BOUNCE_S = 0.06
_SHAKE_S = 0.015
_LEAST_BOUNCE_G = 0.01
_LEAST_UPRIGHT_SHARE = 0.14
_LEAST_SLOW_SHARE = 0.5


@dataclass(frozen=True)
class _Motion:
    """Acceleration in g with gravity taken out: `up` of shape (n_samples,), `level` (n_samples, 3)."""

    up: Array
    level: Array


def detect_from_acceleration(acceleration_g: Sampled) -> Detection:
    """Find the contacts in three columns. One sensor on the midline cannot name the foot."""
    values = _at_working_rate(acceleration_g)
    trace = np.full(len(values), np.nan)
    events = []
    for stretch in whole_stretches(values, _RATE_HZ):
        motion = _split(values[stretch])
        trace[stretch] = motion.up
        events += [
            GaitEvent(acceleration_g.start_s + (stretch.start + strike) / _RATE_HZ, "contact")
            for strike in _strikes(motion)
        ]
    return Detection(tuple(events), acceleration_g.start_s, _RATE_HZ, {"": trace}, "Upward acceleration", "g")


def detect_in_recording(recording: Recording) -> Detection:
    """Find the contacts in a headset's own accelerometer."""
    if recording.acceleration_g is None:
        raise InputError(f"{recording.name} has no accelerometer. Record with a headset that has one.")
    values = np.where(recording.gaps[:, None], np.nan, recording.acceleration_g.astype(np.float64))
    return detect_from_acceleration(Sampled(values, recording.info.rate_hz))


def _at_working_rate(signal: Sampled) -> Array:
    is_felt = np.abs(signal.values).max(axis=1, keepdims=True) < STRONGEST_G
    values = bridge(np.where(is_felt, signal.values, np.nan), _LONGEST_HOLE_S * signal.rate_hz)
    ratio = signal.rate_hz / _RATE_HZ
    if ratio > 1.01:
        values = blur(values, ratio / 2)
    positions = np.arange(int((len(values) - 1) / ratio + 1e-6) + 1) * ratio
    return np.column_stack([np.interp(positions, np.arange(len(values)), axis) for axis in values.T])


def _split(values: Array) -> _Motion:
    gravity = blur(values, _POSTURE_S * _RATE_HZ)
    strength = np.linalg.norm(gravity, axis=1, keepdims=True)
    moving = values - gravity
    if np.median(strength) >= _LEAST_GRAVITY_G:
        upward = gravity / np.maximum(strength, 1e-9)
    else:
        # The sensor took gravity out. Walking moves most along the vertical, and sharpest upwards.
        axis = principal_axis(moving)
        upward = axis * np.copysign(1, np.mean((moving @ axis) ** 3))
    up = np.sum(moving * upward, axis=1)
    return _Motion(up, moving - up[:, None] * upward)


def _strikes(motion: _Motion) -> list[float]:
    rise, shove = _jerks(motion, _IMPACT_S)
    # A body that drops is not landing. Its jerk upwards counts half, since the push already holds it.
    jolt_power = shove**2 + (np.maximum(rise, 0) / 2) ** 2
    push = ssa_smooth(motion.up, round(_SSA_WINDOW_S * _RATE_HZ), share=_SSA_SHARE)
    width = _STEP_S * _RATE_HZ
    steps = blur(push, width) + _JOLT_WEIGHT_S * np.sqrt(blur(jolt_power, width * np.sqrt(2)))
    peaks, found = find_peaks(
        steps,
        prominence=_LEAST_PEAK_G,
        distance=_SHORTEST_STEP_S * _RATE_HZ,
        wlen=2 * LONGEST_STEP_S * _RATE_HZ,  # a whole step to either side
    )
    peaks = _without_echoes(peaks, found["prominences"])
    peaks = _in_walks(peaks[_look_like_steps(peaks, motion)])
    rise, shove = _jerks(motion, _STRIKE_S)
    sharpness = rise + shove / 2
    return [_sharpest_near(sharpness, peak) for peak in peaks]


def _jerks(motion: _Motion, width_s: float) -> tuple[Array, Array]:
    """How fast the acceleration changes, in g/s: upwards, and in any level direction."""
    rise, shove = (slope(part, width_s * _RATE_HZ) * _RATE_HZ for part in (motion.up, motion.level))
    return rise, np.linalg.norm(shove, axis=1)


def _without_echoes(peaks: Indices, heights: Array) -> Indices:
    """Drop the humps that push-off and a settling body add. A weak leg's step stands further off."""
    beside = np.array([heights[near].max() for near in neighbours(peaks, _ECHO_S * _RATE_HZ)])
    usual = np.array([np.median(heights[near]) for near in neighbours(peaks, _CONTEXT_S * _RATE_HZ)])
    return np.compress(heights >= np.maximum(_ECHO_SHARE * beside, _FAINT_SHARE * usual), peaks)


def _look_like_steps(peaks: Indices, motion: _Motion) -> NDArray[np.bool_]:
    """Walking bounces the body at the pace of its steps. Nods move it sideways, and tremors faster."""
    bounce = blur(motion.up, _BOUNCE_S * _RATE_HZ)
    sway = np.linalg.norm(blur(motion.level, _BOUNCE_S * _RATE_HZ), axis=1)
    shake = blur(motion.up, _SHAKE_S * _RATE_HZ)
    reach = round(_SHORTEST_STEP_S * _RATE_HZ)
    sizes = np.zeros((len(peaks), 3))
    for size, peak in zip(sizes, peaks, strict=True):
        around = slice(max(0, peak - reach), peak + reach)
        size[:] = [np.sqrt(np.mean(part[around] ** 2)) for part in (bounce, sway, shake)]
    bounces = sizes[:, 0]
    margins = np.column_stack(
        [
            bounces - _LEAST_BOUNCE_G,
            bounces - _LEAST_UPRIGHT_SHARE * sizes[:, 1],
            bounces - _LEAST_SLOW_SHARE * sizes[:, 2],
        ]
    )
    # The neighbours vote, so that one soft step inside a walk still counts. A lone peak answers for itself.
    votes = [np.median(margins[near], axis=0).min() > 0 for near in neighbours(peaks, _CONTEXT_S * _RATE_HZ)]
    has_company = [near.stop - near.start > 1 for near in neighbours(peaks, _COMPANY_S * _RATE_HZ)]
    slow_company = neighbours(peaks, _SLOW_COMPANY_S * _RATE_HZ)
    is_amid_steps = [near.start < index < near.stop - 1 for index, near in enumerate(slow_company)]
    is_vouched_for = np.logical_or(has_company, is_amid_steps) | (margins.min(axis=1) > 0)
    return np.asarray(np.logical_and(votes, is_vouched_for), dtype=np.bool_)


def _in_walks(peaks: Indices) -> Indices:
    runs = np.split(peaks, np.flatnonzero(np.diff(peaks) > LONGEST_STEP_S * _RATE_HZ) + 1)
    return np.concatenate([peaks[:0], *(run for run in runs if len(run) >= _FEWEST_STEPS)])


def _sharpest_near(sharpness: Array, peak: int) -> float:
    reach = round(_STRIKE_REACH_S * _RATE_HZ)
    first = max(0, peak - reach)
    return summit(sharpness, first + int(np.argmax(sharpness[first : peak + reach // 2 + 1])))
