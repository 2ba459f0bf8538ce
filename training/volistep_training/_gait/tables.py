"""Acceleration, force and triggers from a table of text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.motion import find_accelerometer
from volistep_edge._recordings.text.cells import heading_key, split_unit
from volistep_edge._recordings.text.table import Table
from volistep_training._gait.events import FEET, Side
from volistep_training._gait.signals import Array, Sampled
from volistep_training._gait.table_times import find_time_column, sample_evenly

TRIGGER_NAME = re.compile(r"trig|sync|ttl|^(?:event|marker|stim|sti|pulse)s?$", re.IGNORECASE)

_SENSOR_KEYS = ("side", "sensor", "sensorid", "device", "deviceid", "position")
_INSOLE_COLUMNS = 19  # PhysioNet's layout: the time, eight sensors under each foot, and the two totals
_NOT_FORCE = {
    "cop",
    "px",
    "py",
    "pz",
    "mx",
    "my",
    "mz",
    "moment",
    "torque",
    "acc",
    "accel",
    "gyr",
    "gyro",
    "angular",
}


@dataclass(frozen=True)
class TableOptions:
    """What the user knows and the table may not say. `columns` are headings, or numbers from 1."""

    rate_hz: float | None = None
    columns: Sequence[str] | None = None
    sensor: str | None = None
    trigger_column: str | None = None


@dataclass(frozen=True, eq=False)
class TableSignal:
    """`unit` is that of the first column's heading, if it has one."""

    signal: Sampled
    unit: str
    triggers_s: Array
    sides: tuple[Side, ...] = ()


def read_acceleration(table: Table, options: TableOptions) -> TableSignal:
    if options.columns is not None:
        columns = [_column(table, wanted) for wanted in options.columns]
    else:
        keys = [heading_key(heading) for heading in table.header]
        values = _value_columns(table, options)
        named = [index for index in values if "acc" in keys[index]]
        axes = [index for index in values if keys[index] in ("x", "y", "z")]
        bare = values if not any(table.header) else []
        columns = find_accelerometer([split_unit(each)[0] for each in table.header]) or named or axes or bare
        _require_unique(table, columns)
    if len(set(columns)) != 3:
        raise _not_found(table, "three columns of acceleration, such as acc_x, acc_y and acc_z", "X,Y,Z")
    return _read(table, columns, options, lambda values: values)


def read_force(table: Table, options: TableOptions) -> TableSignal:
    if options.columns is not None:
        groups = [[_column(table, wanted)] for wanted in options.columns]
    elif any(table.header):
        groups = [_force_columns(table, options, side) for side in FEET]
    else:
        values = _value_columns(table, options)
        groups = [[index] for index in (values[-2:] if len(table.header) == _INSOLE_COLUMNS else values)]
        if len(groups) == 2:
            left, right = (group[0] + 1 for group in groups)
            table.note(f"it has no header, so columns {left} and {right} are taken as left and right.")
    if len(groups) != 2 or not any(groups):
        raise _not_found(table, "a column of force for each foot, such as left_n and right_n", "LEFT,RIGHT")
    sides = tuple(side for side, group in zip(FEET, groups, strict=True) if group)
    if len(sides) == 1:
        table.note(f"it has force for the {sides[0]} foot only.")
    columns = [index for group in groups for index in group]
    starts = [0, len(groups[0])] if len(sides) == 2 else [0]
    found = _read(table, columns, options, lambda values: np.add.reduceat(values, starts, axis=1))
    for side, column in zip(sides, found.signal.values.T, strict=True):
        if np.isnan(column).all():
            table.note(f"a column of the {side} foot is empty, so that foot has no events.")
    return TableSignal(found.signal, found.unit, found.triggers_s, sides)


def read_trigger_times(table: Table) -> Array:
    """Read a list of moments, one a row."""
    column, unit_s = find_time_column(table, also=("onset",)) or (0, None)
    if len(table.header) > 1 and not table.header[column]:
        raise InputError(f"{table.name} has several columns and none headed time_s. Give that one alone.")
    times = table.read([column]).numbers[column]
    return np.unique(times[np.isfinite(times)]) * (unit_s or 1.0)


def pulse_onsets(line: Array, times_s: Array) -> Array:
    """When a trigger line leaves its resting level: between the last sample on it and the first off."""
    line = np.nan_to_num(line)
    away = np.abs(line - np.median(line))
    is_coded = np.array_equal(line, np.rint(line)) and np.mean(away == 0) > 0.45
    is_on = away > (0 if is_coded else away.max() / 2)
    if not is_coded and away.max() < 20 * np.median(away):
        return np.empty(0)  # an idle analogue input
    edges = np.flatnonzero(is_on[1:] & ~is_on[:-1])
    return (times_s[edges] + times_s[edges + 1]) / 2


def _read(
    table: Table, columns: Sequence[int], options: TableOptions, combine: Callable[[Array], Array]
) -> TableSignal:
    clock = find_time_column(table)
    trigger, sensor = _trigger_column(table, options), _sensor_column(table)
    numbers = {*columns, *(clock[:1] if clock else ())}
    is_text_trigger = trigger is not None and not table.holds_numbers(trigger)
    labels = [] if sensor is None else [sensor]
    if trigger is not None:
        labels.append(trigger) if is_text_trigger else numbers.add(trigger)
    found = table.read(numbers, labels)
    rows = np.ones(found.rows, dtype=np.bool_)
    if sensor is not None:
        rows = found.labels[sensor].codes == _choose_sensor(table, found.labels[sensor].names, options.sensor)
    elif options.sensor is not None:
        raise InputError(f"{table.name} has no column that names sensors. Leave out --sensor.")
    values = combine(np.column_stack([found.numbers[column][rows] for column in columns]))
    stamps = None if clock is None else found.numbers[clock[0]][rows]
    signal, times_s = sample_evenly(table, values, stamps, clock and clock[1], options.rate_hz)
    triggers_s = np.empty(0)
    if trigger is not None:
        line = found.labels[trigger].codes.astype(np.float64) if is_text_trigger else found.numbers[trigger]
        triggers_s = pulse_onsets(line[rows], times_s)
    return TableSignal(signal, split_unit(table.header[columns[0]])[1], triggers_s)


def _column(table: Table, wanted: str) -> int:
    matches = [index for index, heading in enumerate(table.header) if heading.casefold() == wanted.casefold()]
    if len(matches) == 1:
        return matches[0]
    if wanted.isascii() and wanted.isdigit() and 1 <= int(wanted[:9]) <= len(table.header):
        return int(wanted) - 1
    raise InputError(
        f"{table.name} has no one column '{printable(wanted)}'; it has {listed(filter(None, table.header))}. "
        f"Give a heading, or a number from 1 to {len(table.header)}."
    )


def _value_columns(table: Table, options: TableOptions) -> list[int]:
    clock = find_time_column(table)
    taken = (clock and clock[0], _trigger_column(table, options))
    return [
        index
        for index, heading in enumerate(table.header)
        if index not in taken and (table.holds_numbers(index) or (heading and not table.cells(index)))
    ]


def _force_columns(table: Table, options: TableOptions, side: Side) -> list[int]:
    """A foot's total, or its vertical axis, or else all of its numbered sensors."""
    words = {}
    for index in _value_columns(table, options):
        heading = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(table.header[index])[0]).casefold()
        found = set(re.findall(r"[^\W\d_]+", f"{heading} {split_unit(table.header[index])[1]}".casefold()))
        if (side[0] in found or any(side in word for word in found)) and not found & _NOT_FORCE:
            words[index] = found
    _require_unique(table, list(words))
    for wanted in ({"total", "sum"}, {"vertical", "vert", "vgrf"}):
        if len(chosen := [index for index in words if words[index] & wanted]) == 1:
            return chosen
    if len({frozenset(found) for found in words.values()}) <= 1:
        return list(words)
    if not all(any(re.fullmatch(r"[fv]?[xyz]", word) for word in found) for found in words.values()):
        raise _not_found(table, f"one column that is clearly the {side} foot's vertical force", "LEFT,RIGHT")
    # Laboratories disagree on which axis is up, but only that one bears the weight.
    numbers = table.read(list(words)).numbers
    return [max(words, key=lambda index: np.nansum(np.abs(numbers[index])))]


def _require_unique(table: Table, columns: Sequence[int]) -> None:
    for heading in filter(None, (table.header[column] for column in columns)):
        if list(table.header).count(heading) > 1:
            raise InputError(f"{table.name} has two columns headed {printable(heading)}. Rename one of them.")


def _trigger_column(table: Table, options: TableOptions) -> int | None:
    if options.trigger_column is not None:
        return _column(table, options.trigger_column)
    return next(
        (index for index, each in enumerate(table.header) if TRIGGER_NAME.search(heading_key(each))), None
    )


def _sensor_column(table: Table) -> int | None:
    return next((index for index, each in enumerate(table.header) if heading_key(each) in _SENSOR_KEYS), None)


def _choose_sensor(table: Table, names: Sequence[str], wanted: str | None) -> int:
    """Return a code of the column that names the sensor. Code 0 is a blank."""
    if wanted is None:
        if len(names) > 2:
            table.note(f"it holds the sensors {listed(names[1:])}. The first is used; see --sensor.")
        return min(1, len(names) - 1)
    if wanted not in names[1:]:
        raise InputError(
            f"{table.name} has no sensor '{printable(wanted)}'. Choose from {listed(names[1:])}."
        )
    return names.index(wanted)


def _not_found(table: Table, wanted: str, example: str) -> InputError:
    has = listed(filter(None, table.header)) if any(table.header) else f"{len(table.header)} without a header"
    return InputError(f"{table.name} needs {wanted}; it has {has}. Choose them with --columns {example}.")
