"""When each row of a gait table was measured."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._recordings.limits import MAX_HOURS
from volistep_edge._recordings.text.cells import heading_key, seconds_per_unit, split_unit
from volistep_edge._recordings.text.table import Table
from volistep_training._gait.signals import Array, Sampled

RATE_RANGE_HZ = (8.0, 20_000.0)

_TIME_KEYS = (
    "time",
    "times",
    "t",
    "timestamp",
    "timestamps",
    "seconds",
    "secondselapsed",
    "elapsed",
    "elapsedtime",
    "datetime",
)
_STATED_RATE = re.compile(r"(?<![\d.,])(\d{1,5}(?:[.,]\d+)?)[ _-]?(?:hz|fps)(?![a-z])", re.IGNORECASE)
_MAX_SAMPLES = 100_000_000
_LONGEST_BURST_S = 0.25
_DAY_S = 86_400


def stated_rate(texts: Iterable[str], note: Callable[[str], None]) -> float | None:
    """The rate in a name or title such as `walk-50hz`, if they give just one."""
    rates_hz = {float(number.replace(",", ".")) for text in texts for number in _STATED_RATE.findall(text)}
    if len(rates_hz) != 1 or not RATE_RANGE_HZ[0] <= (rate_hz := rates_hz.pop()) <= RATE_RANGE_HZ[1]:
        return None
    note(f"it has no times, so the {rate_hz:g} Hz in its name or title is taken as its rate. See --rate.")
    return rate_hz


def find_time_column(table: Table, also: Sequence[str] = ()) -> tuple[int, float | None] | None:
    """Return its index, and the seconds in its unit if the file says."""
    for index, heading in enumerate(table.header):
        if heading_key(heading) in (*_TIME_KEYS, *also) and table.cells(index):
            unit = "s" if table.holds_clock_times(index) else split_unit(heading)[1]
            if unit and seconds_per_unit(unit) is None:
                raise InputError(
                    f"{table.name} has a column {printable(heading)}. Give its times in seconds."
                )
            return index, seconds_per_unit(unit) if unit else None
    if table.holds_clock_times(0):
        return 0, 1.0
    if any(table.header) or not table.holds_numbers(0):
        return None
    try:
        steps = np.diff(table.style.parse_all(table.cells(0)))
    except ValueError:
        return None
    return (0, None) if len(steps) and np.all(steps >= 0) and np.mean(steps > 0) > 0.9 else None


def sample_evenly(
    table: Table, values: Array, stamps: Array | None, unit_s: float | None, rate_hz: float | None
) -> tuple[Sampled, Array]:
    """Put rows on an even grid, with NaN in the pauses. Also return the time of each row."""
    if len(values) < 2:
        raise InputError(f"{table.name} has fewer than two samples. Check that it is the file you meant.")
    times_s = None if stamps is None else _seconds(table, stamps, unit_s)
    if times_s is None:
        rate_hz = rate_hz or stated_rate([table.path.stem, *table.titles], table.note)
        if rate_hz is None:
            raise InputError(
                f"{table.name} has no column of times, such as time_s. Give its rate with --rate."
            )
        signal = Sampled(values, rate_hz)
        return signal, signal.times_s
    steps_s = np.diff(times_s)
    usual_s = float(np.median(steps_s))
    period_s = float(np.mean(steps_s[steps_s < 1.75 * usual_s + 0.5 * _burst_s(steps_s)]))
    samples = round((times_s[-1] - times_s[0]) / period_s) + 1
    if not RATE_RANGE_HZ[0] <= 1 / period_s <= RATE_RANGE_HZ[1]:
        raise InputError(
            f"The times in {table.name} give {1 / period_s:.3g} Hz, and steps need {RATE_RANGE_HZ[0]:g} to "
            f"{RATE_RANGE_HZ[1]:g}. Check their unit: head the column time_s or time_ms."
        )
    if samples > _MAX_SAMPLES or samples * period_s > MAX_HOURS * 3600:
        raise InputError(
            f"{table.name} spans {samples * period_s / 3600:,.1f} hours, past the limit of {MAX_HOURS} hours "
            f"or {_MAX_SAMPLES:,} samples. Correct its times, or split it."
        )
    if rate_hz is not None and abs(rate_hz * period_s - 1) > 0.01:
        table.note(f"its times give {1 / period_s:.4g} Hz, so --rate does not apply to it.")
    grid_s = times_s[0] + np.arange(samples) * period_s
    even = np.full((samples, values.shape[1]), np.nan)
    for column, source in zip(even.T, values.T, strict=True):
        if (is_known := np.isfinite(source)).sum() > 1:
            column[:] = _interpolate(grid_s, times_s[is_known], source[is_known], period_s)
    return Sampled(even, 1 / period_s, float(times_s[0])), times_s


def _burst_s(steps_s: Array) -> float:
    """The wait between packets, where rows are stamped as they arrive. Nothing for a steady clock."""
    longer_s = float(np.quantile(steps_s, 0.97))
    return 4 * longer_s if 4 * np.median(steps_s) < longer_s < _LONGEST_BURST_S else 0.0


def _interpolate(grid_s: Array, times_s: Array, values: Array, period_s: float) -> Array:
    following = np.searchsorted(times_s, grid_s).clip(1, len(times_s) - 1)
    nearest_s = np.minimum(np.abs(grid_s - times_s[following - 1]), np.abs(times_s[following] - grid_s))
    return np.where(nearest_s < max(period_s, 0.05), np.interp(grid_s, times_s, values), np.nan)


def _seconds(table: Table, stamps: Array, unit_s: float | None) -> Array | None:
    """Return strictly rising times, or None for stamps that may only number the rows."""
    rows = np.flatnonzero(np.isfinite(stamps))
    known = stamps[rows]
    if unit_s == 1:
        known = known + _DAY_S * np.cumsum(np.diff(known, prepend=known[:1]) < 60 - _DAY_S)  # midnight
    if len(backwards := np.flatnonzero(np.diff(known) < 0)):
        before, after = known[backwards[0] : backwards[0] + 2]
        raise InputError(
            f"In {table.name}, the time goes back from {before:.15g} to {after:.15g}. "
            "Sort the rows, or split the file there."
        )
    # Rows that share a stamp, from rounding or from one packet, are spread up to the next.
    known, firsts = np.unique(known, return_index=True)
    if len(known) < 2:
        return None
    rows = rows[firsts]
    step = float(np.median(np.diff(known) / np.diff(rows)))
    if unit_s is None and step == 1:
        return None
    every = np.arange(len(stamps))
    beyond = every - every.clip(rows[0], rows[-1])
    times: Array = np.interp(every, rows, known) + beyond * step
    return times * (unit_s or _infer_unit(table, step))


def _infer_unit(table: Table, step: float) -> float:
    for name, unit_s in (("milliseconds", 1e-3), ("microseconds", 1e-6), ("nanoseconds", 1e-9)):
        if step > 1 and step * unit_s <= 1 / RATE_RANGE_HZ[0]:
            table.note(f"its times state no unit, and are taken as {name}.")
            return unit_s
    return 1.0
