"""Contacts and toe-offs from the vertical force under each foot."""

from collections.abc import Iterator, Sequence

import numpy as np

from volistep_training._gait.events import FEET, Detection, GaitEvent, Kind, Side
from volistep_training._gait.signals import Array, Sampled, blur, bridge, crossing, whole_stretches

FORCE = "Vertical force"

_SMOOTHING_S = 0.008
_LEVEL_S = 0.04
_LONGEST_HOLE_S = 0.1
_SHORTEST_PHASE_S = 0.08
# Shares of the way from an unloaded foot to a loaded one, so that any unit and any weight will do.
_STANCE_SHARE = 0.4
_SWING_SHARE = 0.25
_TOUCH_SHARE = 0.04
_MOST_OFFSET_SHARE = 0.4
_LEAST_LOAD_TO_NOISE = 10


def detect_from_force(force: Sampled, sides: Sequence[Side] = FEET, unit: str = "N") -> Detection:
    """Find the events in one column for each of `sides`. Either sign may mean load."""
    values = bridge(force.values, _LONGEST_HOLE_S * force.rate_hz)
    traces = {side: upright(column) for side, column in zip(sides, values.T, strict=True)}
    events = [
        GaitEvent(force.start_s + position / force.rate_hz, kind, side)
        for side, trace in traces.items()
        for position, kind in foot_events(trace, force.rate_hz)
    ]
    return Detection(tuple(sorted(events)), force.start_s, force.rate_hz, traces, FORCE, unit)


def upright(force: Array) -> Array:
    """Plates report the load or the reaction to it. Make it positive."""
    return -force if np.nansum(force) < 0 else force


def foot_events(force: Array, rate_hz: float) -> Iterator[tuple[float, Kind]]:
    """Yield the events of one foot in order, each with its position in samples."""
    stretches = whole_stretches(force, _SHORTEST_PHASE_S * rate_hz)
    if not stretches:
        return
    smooth = [blur(force[stretch], _SMOOTHING_S * rate_hz) for stretch in stretches]
    levels = np.concatenate([blur(force[stretch], _LEVEL_S * rate_hz) for stretch in stretches])
    low, high = _unloaded_and_loaded(levels)
    noise = np.median(np.abs(np.concatenate([force[stretch] for stretch in stretches]) - levels))
    # A foot that stands never comes near zero, and an empty plate has only its noise.
    if low > _MOST_OFFSET_SHARE * high or high - low <= _LEAST_LOAD_TO_NOISE * noise:
        return
    for stretch, part in zip(stretches, smooth, strict=True):
        for position, kind in _swing_ends((part - low) / (high - low), rate_hz):
            yield stretch.start + position, kind


def _unloaded_and_loaded(levels: Array) -> tuple[float, float]:
    """Medians on either side of the middle, which hold whether a plate gets one step or thousands."""
    lowest, highest = np.quantile(levels, [0.001, 0.999])
    span = highest - lowest
    low = np.median(levels[levels <= lowest + _SWING_SHARE * span])
    return float(low), float(np.quantile(levels[levels >= lowest + _STANCE_SHARE * span], 0.75))


def _swing_ends(load: Array, rate_hz: float) -> Iterator[tuple[float, Kind]]:
    shortest = _SHORTEST_PHASE_S * rate_hz
    loaded = whole_stretches(np.where(load > _STANCE_SHARE, load, np.nan), shortest)
    starts, stops = [0, *(run.stop for run in loaded)], [*(run.start for run in loaded), len(load)]
    for start, stop in zip(starts, stops, strict=True):
        light = load[start:stop][load[start:stop] < _SWING_SHARE]
        if not len(light) or (len(light) < shortest and start > 0 and stop < len(load)):
            continue
        # Insoles creep, and a turning foot stays a little loaded, so each swing has its own zero.
        zero = np.quantile(light, 0.25) if len(light) > 3 * shortest else min(light.min(), _SWING_SHARE / 2)
        level = zero + _TOUCH_SHARE
        lifted = start + np.flatnonzero(load[start:stop] < level)
        if len(lifted) and start > 0:
            yield crossing(load, lifted[0] - 1, level), "toe_off"
        if len(lifted) and stop < len(load):
            yield crossing(load, lifted[-1], level), "contact"
