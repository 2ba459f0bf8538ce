"""The rate of a file's rows, and the sample that each one is."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._recordings.limits import MAX_HOURS, require_within_limits
from volistep_edge._recordings.request import Request
from volistep_training._readers import timestamps
from volistep_training._readers.counters import Steps, read_counter

JOIN_S = 1.0  # the gap between parts that were not recorded in one go; longer than a walk may coast over

_BACKWARDS_S = 0.5
_UNREMARKABLE_RATE_ERROR = 0.02
_TIME_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_DAY_S = 86_400.0
_EEG_RATES_HZ = (20, 16_500)


@dataclass(eq=False)
class Clocks:
    """All that a file says about time. The arrays have one entry a row.

    Attributes
    ----------
    rate_hz, has_certain_rate
        The stated rate, and whether it is from a header that `--rate` does not overrule.
    rate_tolerance
        The share by which the timestamps may contradict the stated rate, before the user has to choose.
    times, time_unit_s
        The timestamps, and the seconds in their unit if the file says.
    joins
        The rows that start another part of the file.
    """

    rate_hz: float | None = None
    has_certain_rate: bool = False
    rate_tolerance: float = _UNREMARKABLE_RATE_ERROR
    times: NDArray[np.float64] | None = None
    time_unit_s: float | None = 1.0
    counter: NDArray[np.float64] | None = None
    joins: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Timeline:
    """`positions` and `stamps` have the sample and the file's own timestamp of each row."""

    rate_hz: float
    positions: NDArray[np.int64]
    stamps: NDArray[np.float64] | None = None

    def from_stamps(self, stamps: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the time in the recording of moments on the clock of the file's timestamps, in seconds."""
        if self.stamps is None:
            return stamps
        rows = np.flatnonzero(np.isfinite(self.stamps))
        times_s = self.positions[rows] / self.rate_hz
        lateness_s = self.stamps[rows] - times_s
        # Two clocks drift apart, so the offset is taken near each moment, from the least delayed row.
        reach = max(1, round(self.rate_hz / 2))
        nearest = np.searchsorted(np.maximum.accumulate(self.stamps[rows]), stamps).clip(0, len(rows) - 1)
        offsets_s: NDArray[np.float64] = np.array([lateness_s[row : row + reach].min() for row in nearest])
        return stamps - offsets_s


def place_rows(rows: int, clocks: Clocks, request: Request) -> Timeline | None:
    """Return None if neither the file nor the user gives the rate."""
    rate_hz = _stated_rate(clocks, request)
    counted = None if clocks.counter is None else read_counter(clocks.counter)
    steps = np.ones(rows - 1, dtype=np.int64) if counted is None else counted.samples
    joins = np.zeros(rows - 1, dtype=np.bool_) if counted is None else counted.restarts.copy()
    joins[[row - 1 for row in clocks.joins if 0 < row < rows]] = True
    if counted is not None and not counted.cycle and np.all(steps == 1):
        counted = None  # it may only number the rows
    if (intervals_s := _intervals(clocks, steps, rate_hz, request)) is not None:
        joins = (intervals_s < -_BACKWARDS_S) | (joins & (intervals_s <= 0))
        intervals_s[joins] = np.median(intervals_s)
        rate_hz, steps = _follow_times(intervals_s, steps, counted, rate_hz, clocks, request)
    if rate_hz is None:
        return None
    if joins.any():
        request.note(f"its clock or counter starts again, so a gap of {JOIN_S:g} s parts it ({joins.sum()}).")
        steps = np.where(joins, 1 + round(JOIN_S * rate_hz), steps)
    require_within_limits(steps.sum(dtype=np.float64), 1, rate_hz, request.name)
    if repeats := np.count_nonzero(steps == 0):
        request.note(f"rows that repeat the counter or the time of the row before are left out: {repeats}.")
    return Timeline(rate_hz, np.concatenate([[0], np.cumsum(steps)]), clocks.times)


def _stated_rate(clocks: Clocks, request: Request) -> float | None:
    chosen_hz = request.options.rate_hz
    if clocks.rate_hz is not None and (clocks.has_certain_rate or chosen_hz is None):
        require_within_limits(0, 0, clocks.rate_hz, request.name)
        request.keep_header_rate(clocks.rate_hz)
        return float(clocks.rate_hz)
    if clocks.rate_hz not in (None, chosen_hz):
        request.note(f"--rate replaces its own rate of {clocks.rate_hz:g} Hz.")
    return chosen_hz


def _intervals(
    clocks: Clocks, steps: NDArray[np.int64], rate_hz: float | None, request: Request
) -> NDArray[np.float64] | None:
    """Return the seconds from each row to the next, or None if the timestamps cannot tell."""
    if clocks.times is None:
        return None
    # Beside times since 1970, a zero is a stamp that was never set.
    is_set = np.isfinite(clocks.times) & ~((clocks.times == 0) & (np.mean(clocks.times > 1e9) > 0.5))
    if len(rows := np.flatnonzero(is_set)) < 2:
        return None
    positions, known = np.concatenate([[0], np.cumsum(steps)]), clocks.times[rows] - clocks.times[rows[0]]
    times = np.interp(positions, positions[rows], known)
    times[rows] = known
    # Rows before the first stamp, or after the last, go on at the usual pace.
    first, last = positions[rows[[0, -1]]]
    times += (positions - positions.clip(first, last)) * (np.median(np.diff(known)) or known[-1] / len(rows))
    intervals: NDArray[np.float64] = np.diff(times)
    if np.count_nonzero(intervals) < min(4, len(intervals)):
        return None
    if np.count_nonzero(intervals < 0) > 0.45 * np.count_nonzero(intervals):
        raise InputError(f"The rows of {request.name} are not in time order. Sort them, oldest first.")
    unit_s = clocks.time_unit_s or _infer_time_unit(
        times, float(clocks.times[rows[0]]), steps, rate_hz, request
    )
    if unit_s is None:
        return None
    if not (longest_s := np.abs(intervals).max() * unit_s) <= MAX_HOURS * 3600:
        raise InputError(
            f"In {request.name}, the time jumps by {longest_s / 3600:,.0f} hours after sample "
            f"{np.abs(intervals).argmax() + 1}, past the limit of {MAX_HOURS}. Correct it, or split the file."
        )
    return intervals * unit_s


def _infer_time_unit(
    times: NDArray[np.float64],
    first: float,
    steps: NDArray[np.int64],
    rate_hz: float | None,
    request: Request,
) -> float | None:
    for unit_s in (1.0, *_TIME_UNITS.values()):
        if 9e8 < first * unit_s < 4e9:  # since 1970
            return unit_s
    period = timestamps.regular_period(np.diff(times), steps, in_seconds=False)
    period = period or timestamps.rough_period(times, steps)
    if period == 1:
        return None if rate_hz is None else 1 / rate_hz  # milliseconds at 1 kHz, or samples at any rate
    for name, unit_s in _TIME_UNITS.items():
        if period > 0.1 and _EEG_RATES_HZ[0] <= 1 / (period * unit_s) <= _EEG_RATES_HZ[1]:
            request.note(f"its times state no unit, and only {name} give a rate for EEG.")
            return unit_s
    if period > 0 and _EEG_RATES_HZ[0] <= 1 / (period * _DAY_S) <= _EEG_RATES_HZ[1]:
        request.note("its times state no unit, and only a spreadsheet's days give a rate for EEG.")
        return _DAY_S
    return 1.0


def _follow_times(
    intervals_s: NDArray[np.float64],
    steps: NDArray[np.int64],
    counted: Steps | None,
    rate_hz: float | None,
    clocks: Clocks,
    request: Request,
) -> tuple[float | None, NDArray[np.int64]]:
    times_s = np.concatenate([[0.0], np.cumsum(intervals_s)])
    period_s = timestamps.regular_period(intervals_s, steps)
    is_regular = period_s is not None
    if period_s is None:
        period_s, losses = _fit_bursts(times_s, steps, counted)
    else:
        losses = np.maximum(np.rint(intervals_s / period_s).astype(np.int64), 0) - steps
        losses = losses if counted is None else np.maximum(losses, 0)
        period_s = timestamps.fitted_period(times_s, steps + losses, np.abs(losses)) or period_s
    if period_s <= 0:
        return rate_hz, steps
    measured_hz = timestamps.nominal_rate(1 / period_s, is_exact=is_regular)
    # Bursts blur the length of a short file.
    blur = 0.0 if is_regular else 2 * np.quantile(intervals_s, 0.999) / max(len(steps) * period_s, 1e-9)
    if rate_hz is None and blur > 0.25:
        return None, steps
    if rate_hz is None and not is_regular and not timestamps.is_usual(measured_hz):
        request.note(
            f"its uneven times give an unusual rate, {measured_hz:g} Hz, and may hide lost samples. "
            "If you know the rate, give --rate."
        )
    error = 0.0 if rate_hz is None else abs(measured_hz / rate_hz - 1) - blur
    if error > clocks.rate_tolerance:
        if request.options.rate_hz is None:
            raise InputError(
                f"{request.name} should be at {rate_hz:g} Hz, but its times give {measured_hz:g} Hz. "
                "Say which is right with --rate."
            )
        request.note(
            f"its times give {measured_hz:g} Hz, not the {rate_hz:g} of --rate, and are passed over."
        )
        return rate_hz, steps
    if error > _UNREMARKABLE_RATE_ERROR:
        request.note(
            f"it is read at {rate_hz:g} Hz, though its times give {measured_hz:g}. To change, give --rate."
        )
    _check_steadiness(times_s, steps + losses, period_s, request)
    return rate_hz or measured_hz, steps + losses


def _fit_bursts(
    times_s: NDArray[np.float64], steps: NDArray[np.int64], counted: Steps | None
) -> tuple[float, NDArray[np.int64]]:
    """Return the period and the losses. Each is needed to find the other, hence two rounds."""
    if (period_s := timestamps.rough_period(times_s, steps)) <= 0:
        return period_s, np.zeros_like(steps)
    # A counter is exact, so the stamps add only what it cannot see.
    least = 0 if counted is None else (counted.cycle or 256) / 2
    for _ in range(2):
        losses = timestamps.find_losses(times_s, steps, period_s, least * period_s)
        period_s = max(timestamps.fitted_period(times_s, steps, losses), 0.0) or period_s
    if counted is not None and counted.cycle:
        cycles = np.rint(losses / counted.cycle).astype(np.int64) * counted.cycle
        losses = np.where(np.abs(losses - cycles) < counted.cycle / 4, cycles, losses)
    return period_s, losses


def _check_steadiness(
    times_s: NDArray[np.float64], steps: NDArray[np.int64], period_s: float, request: Request
) -> None:
    lateness_s = times_s - np.concatenate([[0], np.cumsum(steps)]) * period_s
    floors_s = np.minimum.reduceat(
        lateness_s, np.arange(0, max(len(steps) * 9 // 10, 1), len(steps) // 10 + 1)
    )
    if (stray_s := np.ptp(floors_s)) > 0.5 + 1e-3 * times_s[-1]:
        request.note(
            f"its times stray by {stray_s:.1f} s from a steady rate. Check that it has only one rate."
        )
