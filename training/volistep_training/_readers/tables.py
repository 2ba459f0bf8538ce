"""A text table of EEG, as a `Draft`."""

import math

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.codes import trigger_labels
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.text.cells import heading_key, seconds_per_unit, split_unit
from volistep_edge._recordings.text.table import Columns, Labels, Table, open_table
from volistep_training._readers.columns import Roles, settle_unnamed
from volistep_training._readers.draft import Draft
from volistep_training._readers.recorders import find_roles, is_openbci_gui
from volistep_training._readers.timing import Clocks

_OPENVIBE_EVENTS = ("eventid", "eventdate", "eventduration")
_HOUR_S, _DAY_S = 3600, 86_400
_LONGEST_INTERVAL_S = 0.1
_EMPTY_ROWS_OF_A_LOSS = 3


def read_table(request: Request) -> Draft:
    table = open_table(request.path, request.name, encoding=request.options.encoding, note=request.note)
    roles, keys = find_roles(table, request), [heading_key(heading) for heading in table.header]
    stimulations = [keys.index(key) for key in _OPENVIBE_EVENTS] if {*_OPENVIBE_EVENTS} <= {*keys} else []
    elements = [keys.index("elements")] if "elements" in keys else []
    roles.markers = [column for column in roles.markers if column not in stimulations + elements]
    extras = [column for column in (roles.time, roles.counter, roles.validity) if column is not None]
    found = table.read({*roles.eeg, *roles.accelerometer, *extras}, roles.markers + stimulations + elements)
    if found.rows < 2:
        raise InputError(f"{request.name} has only one row of values. Save it with one sample a row.")
    for column in settle_unnamed(roles, found.numbers, request):
        if (codes := trigger_labels(found.numbers[column])) is not None:
            found.labels[column] = codes
            roles.markers.append(column)
    if not roles.eeg:
        raise InputError(
            f"{request.name} has no EEG among its columns ({listed(filter(None, table.header))}). "
            "Head each EEG column with its electrode, or with Ch1, Ch2 and so on."
        )
    if roles.time is not None and table.holds_clock_times(roles.time):
        _unwrap(found.numbers[roles.time])
    stamped = _stimulations(table, found, stimulations) if stimulations else []
    if elements and roles.time is not None:
        stamped = _take_elements(found, roles, elements[0], request)
    if is_openbci_gui(table) and not any(each[0] for each in found.numbers.values()):
        _keep_rows(found, slice(1, None))  # one version of the GUI opens with a row of zeros
    if roles.time is None and roles.counter is None:
        _restore_empty_rows(found, request)
    if "epoch" in keys and roles.time is not None and np.any(np.diff(found.numbers[roles.time]) < 0):
        # Whatever their overlap, a step back in time is a join.
        found.restarts += (np.flatnonzero(np.diff(found.numbers[roles.time]) < 0) + 1).tolist()
    draft = _to_draft(table, roles, found, request)
    draft.stamped_events = {"events": stamped}
    return draft


def _to_draft(table: Table, roles: Roles, found: Columns, request: Request) -> Draft:
    values, stated_uv = found.numbers, set(roles.units_uv.values())
    if len(stated_uv) > 1 and len(roles.units_uv) < len(roles.eeg) and request.options.unit_uv is None:
        raise InputError(
            f"{request.name} gives its channels several units, and some none. Give each its unit."
        )
    clocks = Clocks(roles.rate_hz, joins=found.restarts)
    if roles.counter is not None:
        clocks.counter = values[roles.counter]
    if roles.time is not None:
        clocks.times, clocks.time_unit_s = values[roles.time], _time_unit(table, roles.time)
    draft = Draft(
        channels=[name or f"Ch{number}" for number, name in enumerate(roles.eeg.values(), 1)],
        columns=[values[column] for column in roles.eeg],
        clocks=clocks,
        units_uv=[roles.units_uv.get(column, min(stated_uv)) for column in roles.eeg] if stated_uv else None,
        has_certain_unit=roles.has_certain_unit,
        rails_uv=roles.rails_uv,
        invalid=None if roles.validity is None else values[roles.validity] == 0,
    )
    for column in roles.markers:
        name = table.header[column]
        draft.markers[name if name and name not in draft.markers else f"column {column + 1}"] = found.labels[
            column
        ]
    if roles.accelerometer:
        axes = [values[column].clip(-1e9, 1e9).astype(np.float32) for column in roles.accelerometer]
        draft.acceleration = np.column_stack(axes)
        draft.acceleration_unit = split_unit(table.header[roles.accelerometer[0]])[1]
    return draft


def _time_unit(table: Table, column: int) -> float | None:
    heading, key = table.header[column], heading_key(table.header[column])
    if table.holds_clock_times(column) or key == "timehz":
        return 1.0
    return seconds_per_unit(split_unit(heading)[1]) or (1e-3 if key == "timems" else seconds_per_unit(key))


def _unwrap(times_s: NDArray[np.float64]) -> None:
    """Carry clock times past midnight, or past the hour if they show only minutes and seconds."""
    rows = np.flatnonzero(np.isfinite(times_s))
    turn_s = _HOUR_S if times_s[rows].max(initial=0) < _HOUR_S else _DAY_S
    times_s[rows[1:]] += turn_s * np.cumsum(np.diff(times_s[rows]) < -0.9 * turn_s)


def _keep_rows(found: Columns, rows: slice | NDArray[np.bool_]) -> None:
    found.restarts = np.searchsorted(np.arange(found.rows)[rows], found.restarts).tolist()
    for column, values in found.numbers.items():
        found.numbers[column] = values[rows]
        found.rows = len(found.numbers[column])
    found.labels = {column: Labels(each.codes[rows], each.names) for column, each in found.labels.items()}


def _restore_empty_rows(found: Columns, request: Request) -> None:
    """With no clock to say, a run of rows of bare delimiters is a loss, and one or two are spacing."""
    inside = {row: count for row, count in found.empty_rows.items() if 0 < row < found.rows}
    lost = {row: count for row, count in inside.items() if count >= _EMPTY_ROWS_OF_A_LOSS}
    if len(lost) < len(inside):
        request.note("its empty rows are taken for spacing. If they are lost samples, fill them with NaN.")
    if lost:
        places = np.repeat(list(lost), list(lost.values()))
        found.numbers = {column: np.insert(each, places, np.nan) for column, each in found.numbers.items()}
        for column, each in found.labels.items():
            found.labels[column] = Labels(np.insert(each.codes, places, each.codes[places - 1]), each.names)
        found.restarts = [row + int(np.sum(places <= row)) for row in found.restarts]


def _stimulations(table: Table, found: Columns, columns: list[int]) -> list[Event]:
    """OpenViBE lists the codes, dates and durations of a row's events, each between colons."""
    events, parts = [], [found.labels[column] for column in columns]
    for row in np.flatnonzero(parts[0].codes).tolist():
        codes, dates, lengths = (part.names[part.codes[row]].split(":") for part in parts)
        try:
            events += [
                Event(float(date.replace(",", ".")), float(length.replace(",", ".") or 0), code)
                for code, date, length in zip(codes, dates, lengths, strict=True)
            ]
        except ValueError:
            raise InputError(
                f"In {table.name}, the events {printable(':'.join(codes))} at sample {row + 1} do not each "
                "have a date and a duration. Use the file as OpenViBE wrote it."
            ) from None
    return [event for event in events if math.isfinite(event.onset_s + event.duration_s)]


def _take_elements(found: Columns, roles: Roles, column: int, request: Request) -> list[Event]:
    """Mind Monitor gives each blink or marker a row of its own, which is no sample."""
    assert roles.time is not None
    times_s, elements = found.numbers[roles.time], found.labels[column]
    rows = np.flatnonzero((elements.codes > 0) & np.isfinite(times_s))
    events = [Event(float(times_s[row]), 0.0, elements.names[elements.codes[row]]) for row in rows]
    _keep_rows(found, (elements.codes == 0) | np.isfinite(found.numbers[next(iter(roles.eeg))]))
    times_s = found.numbers[roles.time]
    intervals_s = np.diff(times_s[np.isfinite(times_s)])
    if len(intervals_s) and (interval_s := np.median(intervals_s)) > _LONGEST_INTERVAL_S:
        raise InputError(
            f"{request.name} has one row every {interval_s:.2g} s, too low a rate to hold EEG. "
            "In Mind Monitor, set the recording interval to Constant, and record again."
        )
    return events
