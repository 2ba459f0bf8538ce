"""What each column of a table is, from its heading or else from its values."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from volistep_edge._recordings.motion import find_accelerometer, to_g
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.signals import find_markers, names_eeg, pick_eeg
from volistep_edge._recordings.text.cells import heading_key, split_unit
from volistep_edge._recordings.text.table import Table
from volistep_edge._recordings.units import microvolts_per_unit
from volistep_training._readers.counters import read_counter

_TIME = re.compile(
    r"t|ts|(?:unix|lsl|host|device|elapsed|rel|relative|sample|date)?time(?:stamp)?(?:s|sec|ms|hz)?"
    r"|sec|secs|seconds?|ms|milliseconds|millis|elapsed|date|zeit|temps|tiempo|tempo|tijd"
)
_COUNTER = re.compile(
    r"(?:eeg)?counter|cnt|(?:sample|packet|package)s?(?:index|number|num|no|id|counter|count)?"
)
_ROW_NUMBER = re.compile(r"index|idx|n|no|nr|row|unnamed|")
_TITLED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|fs|srate|sfreq)\W*(?:hz\W*)?"
    r"(\d+(?:[.,]\d{1,2}|\.\d+)?)(?![\d.,]*\d)\s*(khz)?",
    re.IGNORECASE,
)
_TITLED_UNIT = re.compile(r"\bunits?\W+(\w+)", re.IGNORECASE)


@dataclass
class Roles:
    """The columns of a table by index, and what else is known of its recorder.

    Attributes
    ----------
    eeg
        Each column's channel name.
    unnamed
        Those of `eeg` whose heading says nothing, so that their values must.
    validity
        A column that is 0 in rows that the recorder calls invalid.
    """

    eeg: dict[int, str]
    unnamed: list[int] = field(default_factory=list)
    time: int | None = None
    counter: int | None = None
    validity: int | None = None
    markers: list[int] = field(default_factory=list)
    accelerometer: list[int] = field(default_factory=list)
    rate_hz: float | None = None
    units_uv: dict[int, float] = field(default_factory=dict)
    has_certain_unit: bool = False
    rails_uv: tuple[float, float] | None = None


def roles_by_heading(table: Table, request: Request) -> Roles:
    names, units = zip(*map(split_unit, table.header), strict=True)
    keys = [heading_key(heading) for heading in table.header]
    numeric = [column for column in range(len(keys)) if table.holds_numbers(column)]
    clocked = [column for column in range(len(keys)) if table.holds_clock_times(column)]
    # "T3" is an electrode, though its letters spell "t".
    headed = [column for column in numeric if names[column] and not names_eeg(names[column])]
    times = [column for column in headed if _TIME.fullmatch(keys[column])]
    counters = [column for column in headed if _COUNTER.fullmatch(keys[column])]
    counters += [column for column in headed if _ROW_NUMBER.fullmatch(keys[column])]
    markers = find_markers(table.header, request)
    if not any(names) and not markers:
        markers = [each for each in range(len(keys)) if each not in numeric + clocked and table.cells(each)]
    others = {*times, *counters, *clocked, *markers}
    candidates = [
        column
        for column in range(len(keys))
        if column not in others and (column in numeric or names_eeg(names[column]))
    ]
    eeg = [candidates[index] for index in pick_eeg([names[column] for column in candidates], request)]
    if any(map(names_eeg, names)) and not names[0] and 0 in numeric:  # as pandas writes its index
        eeg, counters = [column for column in eeg if column], [*counters, 0]
    titled_uv = (
        microvolts_per_unit(match[1]) if (match := _TITLED_UNIT.search("\n".join(table.titles))) else None
    )
    return Roles(
        eeg={column: names[column] for column in eeg},
        unnamed=[column for column in eeg if names[column].isdecimal() or not names_eeg(names[column])],
        time=choose_time(table, times + clocked),
        counter=next(iter(counters), None),
        validity=keys.index("validationindicator") if "validationindicator" in keys else None,
        markers=markers,
        accelerometer=find_accelerometer(names) or [],
        rate_hz=_titled_rate(table, keys),
        units_uv={each: unit for each in eeg if (unit := microvolts_per_unit(units[each]) or titled_uv)},
    )


def choose_time(table: Table, candidates: list[int]) -> int | None:
    """Take the finest. A spreadsheet may have rounded one of them to `1.56E+12`."""
    return max(candidates, key=lambda column: len(set(table.cells(column))), default=None)


def settle_unnamed(roles: Roles, values: dict[int, NDArray[np.float64]], request: Request) -> list[int]:
    """Take out of `roles.eeg` the unnamed columns that cannot be EEG, and return those that hold codes."""
    coded = []
    for column in roles.unnamed:
        known = values[column][np.isfinite(values[column])]
        changes = np.diff(known)
        if not changes.any():
            continue
        if np.mean(changes != 0) > 0.4 and read_counter(known) is not None and np.mean(changes < 0) < 0.02:
            kind, roles.counter = "a counter", column if roles.counter is None else roles.counter
        elif np.mean(changes != 0) < 0.2 and np.all(known == np.rint(known)) and np.abs(known).max() < 65536:
            kind = "markers"
            coded.append(column)
        elif len(known) > 8 and np.sum(changes < 0) <= 0.01 * np.sum(changes > 0) and _is_steady(known):
            kind, roles.time = "the time", column if roles.time is None else roles.time
        else:
            continue
        request.note(f"column {column + 1} is taken for {kind}, not EEG.")
        del roles.eeg[column]
    left = [column for column in roles.unnamed if column in roles.eeg]
    for axes in zip(left, left[1:], left[2:], strict=False):
        if not roles.accelerometer and _feels_gravity([values[axis][:5000] for axis in axes]):
            request.note(f"columns {axes[0] + 1} to {axes[2] + 1} are taken for an accelerometer, not EEG.")
            roles.accelerometer = list(axes)
            roles.eeg = {column: name for column, name in roles.eeg.items() if column not in axes}
    return coded


def _is_steady(rising: NDArray[np.float64]) -> bool:
    """A settling electrode may only rise too, but not in a straight line."""
    return bool(np.corrcoef(rising, np.arange(len(rising)))[0, 1] > 0.9)


def _feels_gravity(axes: list[NDArray[np.float64]]) -> bool:
    readings_g = to_g(np.column_stack(axes).clip(-1e9, 1e9).astype(np.float32))
    if readings_g is None or max(np.nanmax(np.abs(axis), initial=0) for axis in axes) > 160:
        return False
    return bool(np.median(np.abs(np.linalg.norm(readings_g, axis=1) - 1)) < 0.1)


def _titled_rate(table: Table, keys: list[str]) -> float | None:
    if match := _TITLED_RATE.search("\n".join(table.titles)):
        return float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
    if match := re.fullmatch(r"time:\s*(\d+(?:\.\d+)?)\s*hz", table.header[0].casefold()):  # OpenViBE
        return float(match[1])
    if "samplingrate" in keys and (cells := table.cells(keys.index("samplingrate"))):  # its older layout
        return float(label) if (label := table.style.label(cells[0])).isdecimal() else None
    return None
