"""The rate and the losses that timestamps show.

A host stamps samples as they arrive: late, and in bursts. A delay passes, while a loss leaves every later
sample late. So only the least lateness around a row says anything about the samples themselves.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Steps = NDArray[np.int64]

_USUAL_RATES_HZ = np.array(
    [
        50,
        64,
        100,
        125,
        128,
        160,
        200,
        220,
        240,
        250,
        256,
        300,
        400,
        500,
        512,
        600,
        1000,
        1024,
        1200,
        2000,
        2048,
    ]
)
_CRYSTAL_ERROR = 0.004
_LOOK_S = 1.5
_LONGEST_BURST_S = 0.1
_FALSE_LOSS_CHANCE = 1e-6
_JITTER_GROUP = 24


def regular_period(intervals: Floats, steps: Steps, *, in_seconds: bool = True) -> float | None:
    """Return the period of stamps that lie on a grid, though some may be missing or rounded."""
    single = intervals[steps == 1]
    if not len(single) or (middle := np.median(single)) <= 0:
        return None
    if not len(usual := single[np.abs(single - middle) < 0.4 * middle]):
        return None
    period = float(usual.mean())
    periods = single / period
    # A loop that stamps a burst's rows as it writes them makes a grid too, far finer than the samples'.
    if len(waits := single[periods > 1.5]) > 2:
        run = usual.sum() / len(waits)
        if np.median(waits) > 3 * run and (run < _LONGEST_BURST_S or not in_seconds):
            return None
    is_off = (np.abs(periods - np.rint(periods)) > 0.3) | (periods < 0.5)
    # A pause need not be a whole number of periods.
    return period if np.mean(is_off & (periods < 50)) < 0.002 else None


def rough_period(times: Floats, steps: Steps) -> float:
    """Return the usual period of bursty stamps, whatever was lost here and there. The unit is theirs."""
    positions, ends = np.concatenate([[0], np.cumsum(steps)]), _burst_ends(times)
    times = _without_jumps(times, steps)
    if len(ends) < 4:
        return float(times[-1] - times[0]) / max(int(positions[-1]), 1)
    lag = max(1, min(len(ends) // 8, 256 * len(ends) // len(times)))
    spans = np.maximum(positions[ends[lag:]] - positions[ends[:-lag]], 1)
    return float(np.median((times[ends[lag:]] - times[ends[:-lag]]) / spans))


def _burst_ends(times: Floats) -> NDArray[np.intp]:
    """Return the last row of each burst, which is the least delayed. Without bursts, that is every row."""
    intervals = np.diff(times)
    mean = np.mean(np.minimum(intervals, np.quantile(intervals, 0.999)))
    has_bursts = np.mean(intervals < mean / 4) > 0.3
    return np.flatnonzero(intervals >= mean) if has_bursts else np.arange(len(intervals))


def _without_jumps(times: Floats, steps: Steps) -> Floats:
    """Take out what is likely a loss, so that frequent losses pass neither for a lower rate nor for noise.

    Jitter makes a burst early as often as late, and a loss only late.
    """
    ends = _burst_ends(times)
    if len(ends) < 4:
        return times
    spans, sizes = np.diff(times[ends]), np.maximum(np.diff(np.concatenate([[0], np.cumsum(steps)])[ends]), 1)
    period = np.median(spans / sizes)
    excess = spans - sizes * period
    is_jump = excess > max(-1.5 * np.quantile(excess, 0.005), 0.6 * period)
    # Where bursts run into each other, a wait longer than they are may still be a delay.
    is_jump &= np.quantile(spans / sizes, 0.02) > period / 4
    removed = np.zeros(len(times))
    removed[ends[:-1][is_jump] + 1] = excess[is_jump]
    return times - np.cumsum(removed)


def fitted_period(times: Floats, steps: Steps, losses: Steps) -> float:
    """Fit one slope to all the stretches between losses, since their lengths are only estimates."""
    stretch = np.concatenate([[0], np.cumsum(losses > 0)])
    positions = np.concatenate([[0.0], np.cumsum(steps)])
    positions -= (np.bincount(stretch, positions) / np.bincount(stretch))[stretch]
    return float(positions @ times / max(positions @ positions, 1e-9))


def find_losses(times_s: Floats, steps: Steps, period_s: float, least_s: float = 0.0) -> Steps:
    """Return the samples lost after each row but the last, beyond those that `steps` has counted."""
    lateness_s = times_s - np.concatenate([[0], np.cumsum(steps)]) * period_s
    rises_s, look = np.diff(lateness_s), max(2, round(_LOOK_S / period_s))
    calm_s = lateness_s - times_s + _without_jumps(times_s, steps)
    changes_s = np.abs(np.diff(np.minimum.reduceat(calm_s, np.arange(0, len(calm_s), look))[:-1]))
    noise_s = np.quantile(changes_s, 0.25) if len(changes_s) > 3 else np.median(np.abs(rises_s))
    least_s = max(least_s, 0.7 * period_s, 12 * float(noise_s))
    burst_s = 1.5 * np.quantile(np.diff(calm_s), 0.999, method="higher")
    jitter_s = np.quantile(np.abs(np.append(np.diff(calm_s[_burst_ends(times_s)]), 0)), 0.999)
    arrivals = np.flatnonzero(rises_s > period_s / 4)
    delays_s = _usual_delays(calm_s[arrivals])
    losses = np.zeros(len(steps), dtype=np.int64)
    start = 0
    for row in (np.flatnonzero(rises_s > least_s) + 1).tolist():
        rise_s = rises_s[row - 1]
        # A link that stalled needs as many rows to catch up as it missed.
        ahead = lateness_s[row : row + look + round(min(3 * rise_s / period_s, len(steps)))]
        jump_s = ahead.min() - lateness_s[max(start, row - look) : row].min()
        is_unfinished_burst = len(ahead) < look and rise_s <= burst_s
        # Just before a larger loss, too few rows are left to show that a delay has passed.
        is_masked = jump_s <= 2 * jitter_s and ahead[len(ahead) * 3 // 4 :].min() - ahead.min() > 4 * jump_s
        if jump_s > least_s and rise_s > jump_s / 2 and not (is_unfinished_burst or is_masked):
            witnesses = int(np.ptp(np.searchsorted(arrivals, [row, row + len(ahead)])))
            if jump_s > _chance_delay(delays_s, witnesses):
                losses[row - 1], start = round(min(jump_s / period_s, 1e12)), row
    return losses


def _usual_delays(lateness_s: Floats) -> Floats:
    """Return how much later than the quickest of a usual group of arrivals the others are, in order."""
    if not (groups := len(lateness_s) // _JITTER_GROUP):
        return np.zeros(1)
    ordered_s = np.sort(lateness_s[: groups * _JITTER_GROUP].reshape(groups, -1))
    delays_s: Floats = np.median(ordered_s - ordered_s[:, :1], axis=0)
    return delays_s


def _chance_delay(delays_s: Floats, arrivals: int) -> float:
    """Return how late jitter alone may make all of so many arrivals in a row.

    It is doubled, since the quickest arrival before them may have been unusually quick.
    """
    return 2 * float(np.quantile(delays_s, 1 - _FALSE_LOSS_CHANCE ** (1 / max(arrivals, 1))))


def is_usual(rate_hz: float) -> bool:
    return rate_hz in _USUAL_RATES_HZ


def nominal_rate(measured_hz: float, *, is_exact: bool) -> float:
    """Return the rate that the device was set to. Its clock and the host's differ a little."""
    if is_exact and abs(measured_hz - round(measured_hz)) < 2e-5 * measured_hz:
        return float(round(measured_hz))
    nearest_hz = float(_USUAL_RATES_HZ[np.abs(_USUAL_RATES_HZ - measured_hz).argmin()])
    tolerance = _CRYSTAL_ERROR * (1 if is_exact else 1.5)
    return nearest_hz if abs(measured_hz / nearest_hz - 1) < tolerance else float(f"{measured_hz:.5g}")
