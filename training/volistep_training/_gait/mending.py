"""Mends what a pose detector gets wrong in a pair of joints: strays, and left for right.

Pairs have the shape (n_frames, 2, 2), by side and image axis, in lengths of the leg.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from volistep_training._gait.signals import Array, Indices, mean_of_known

_STRAY_S = 0.17
_LEAST_STRAY = 0.1
_LEAST_JITTER = 0.01
_WANDER = 8.0  # the variance that the speed between the two joints gains in a second
_START_SPEED = 3.0
_STATES = 8  # the last three frames, each swapped or not
# In nats, like the misses that they are weighed against.
_SWITCH_COST = 3.0
_SWAPPED_COST_PER_S = 10.0
_MILD_MISS = 3.0  # deviations, beyond which a miss costs only in proportion


def mend(pair: Array, rate_hz: float) -> Array:
    """Return a copy with swaps undone, and NaN for strays."""
    pair = pair.copy()
    # The sum of the two is the same whichever is called left.
    is_trusted = np.isfinite(pair).all(axis=(1, 2)) & ~_strays(pair.sum(axis=1), rate_hz)
    both = np.flatnonzero(is_trusted)
    if len(both) > 3:
        noise = max(jitter(pair[both].sum(axis=1)), _LEAST_JITTER)
        swapped = both[_swapped(pair[both, 0] - pair[both, 1], both, rate_hz, noise)]
        pair[swapped] = pair[swapped, ::-1]
        _follow_neighbours(pair, both, np.flatnonzero(~is_trusted), rate_hz)
    for side in range(2):
        pair[_strays(pair[:, side], rate_hz), side] = np.nan
    return pair


def jitter(points: Array) -> float:
    """The standard deviation of the noise, from third differences, which leave little of the movement."""
    changes = np.abs(np.diff(points, 3, axis=0))
    return float(np.nanmedian(changes) / 0.6745 / np.sqrt(20)) if np.isfinite(changes).any() else 0.0


def _strays(points: Array, rate_hz: float) -> NDArray[np.bool_]:
    is_stray = np.zeros(len(points), dtype=np.bool_)
    seen = np.flatnonzero(np.isfinite(points).all(axis=1))
    if len(seen) > 2:
        usual = median_filter(points[seen], (2 * round(_STRAY_S * rate_hz / 2) + 1, 1), mode="nearest")
        misses = np.linalg.norm(points[seen] - usual, axis=1)
        is_stray[seen] = misses > max(_LEAST_STRAY, 4 * jitter(points[seen]))
    return is_stray


def _follow_neighbours(pair: Array, both: Indices, others: Indices, rate_hz: float) -> None:
    """Where a joint is alone or its partner astray, give it to the leg that should be nearer."""
    following = np.searchsorted(both, others).clip(1, len(both) - 1)
    others = others[both[following] - both[following - 1] < rate_hz / 3]
    tracks = pair[both].reshape(-1, 4).T
    expected = np.column_stack([np.interp(others, both, axis) for axis in tracks]).reshape(-1, 2, 2)
    kept, crossed = (
        mean_of_known(np.linalg.norm(pair[others] - option, axis=2), 1)
        for option in (expected, expected[:, ::-1])
    )
    swapped = others[crossed < kept]
    pair[swapped] = pair[swapped, ::-1]


def _swapped(apart: Array, frames: Indices, rate_hz: float, noise: float) -> NDArray[np.bool_]:
    """Legs cross smoothly, and a swap makes them jump or bounce.

    Viterbi's algorithm finds the likeliest run of swaps, with a Kalman filter along each surviving path.
    Complex numbers hold the two axes. The filters share one covariance, since they see the same frames.
    """
    branches = np.arange(2 * _STATES)
    parents, flips, states = branches // 2, branches % 2, np.arange(_STATES)
    signs = 1 - 2 * flips
    priors = _SWITCH_COST * (flips != parents % 2) + _SWAPPED_COST_PER_S / rate_hz * flips
    seen = apart @ np.array([1, 1j])
    place, speed, totals = signs[:_STATES] * seen[0], np.zeros(_STATES, complex), priors[states % 2]
    place_var, covariance, speed_var = noise**2, 0.0, _START_SPEED**2
    origins = np.empty((len(frames) - 1, _STATES), dtype=np.int8)
    for index, step_s in enumerate((np.diff(frames) / rate_hz).tolist()):
        place_var += 2 * step_s * covariance + step_s**2 * speed_var + _WANDER * step_s**3 / 3
        covariance += step_s * speed_var + _WANDER * step_s**2 / 2
        speed_var += _WANDER * step_s
        miss_var = place_var + noise**2
        expected = (place + step_s * speed)[parents]
        misses = signs * seen[index + 1] - expected
        sizes = np.abs(misses) / math.sqrt(miss_var)
        mild = np.minimum(sizes, _MILD_MISS)
        options = totals[parents] + priors + mild * (sizes - mild / 2)
        best = states + _STATES * (options[_STATES:] < options[:_STATES])
        origins[index], totals = parents[best], options[best]
        place_gain, speed_gain = place_var / miss_var, covariance / miss_var
        place = expected[best] + place_gain * misses[best]
        speed = speed[origins[index]] + speed_gain * misses[best]
        speed_var -= speed_gain * covariance
        place_var, covariance = place_var * (1 - place_gain), covariance * (1 - place_gain)
    path = [int(totals.argmin())]
    for origin in origins[::-1]:
        path.append(int(origin[path[-1]]))
    return np.array([state % 2 for state in reversed(path)], dtype=np.bool_)
