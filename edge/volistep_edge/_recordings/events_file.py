"""Events from a table beside the recording, as in BIDS."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.text.cells import heading_key, seconds_per_unit, split_unit
from volistep_edge._recordings.text.table import Columns, Table, open_table

STEM_FIELD = "{stem}"

# Headings, in order of preference.
_ONSET = ("onset", "start", "starttime", "begin", "time", "timestamp", "sample")
_DURATION = ("duration", "length")
_END = ("end", "endtime", "stop", "offset")
_LABEL = "trialtype label description condition class event eventtype marker type value code".split()  # noqa: SIM905
_SUFFIXES = ("_events.tsv", "_events.csv")


def find_events_file(request: Request) -> Path | None:
    """Return the file that the user named, or else `NAME_events.tsv` beside `NAME_eeg.*` or `NAME.*`."""
    path = request.path
    if (chosen := request.options.events_file) is not None:
        return Path(chosen.replace(STEM_FIELD, path.stem))
    beside = (path.parent / f"{path.stem.removesuffix('_eeg')}{suffix}" for suffix in _SUFFIXES)
    return next(filter(Path.is_file, beside), None)


def is_events_file(path: Path) -> bool:
    return path.name.endswith(tuple(suffix[1:] for suffix in _SUFFIXES))


def read_events_file(path: Path, recording: Recording, request: Request) -> list[Event]:
    name = printable(str(path))
    table = open_table(
        path, name, encoding=request.options.encoding, note=lambda text: request.note(f"in {name}, {text}")
    )
    chosen = request.options.marker_column
    onset, duration, end = (_find(table, keys)[:1] for keys in (_ONSET, _DURATION, _END))
    labels = _find(table, _LABEL if chosen is None else [heading_key(chosen)])
    if not onset or not labels:
        raise InputError(
            f"{name} has no column headed {printable(chosen or 'trial_type') if onset else 'onset'}; it has "
            f"{listed(filter(None, table.header))}. Head its columns onset, duration and trial_type."
        )
    columns = table.read(onset + (duration or end), labels)
    onsets_s = _seconds(table, columns, onset[0], recording)
    lengths_s = np.zeros(columns.rows)
    if duration or end:
        lengths_s = _seconds(table, columns, (duration or end)[0], recording) - (0 if duration else onsets_s)
    named = [columns.labels[column] for column in labels]
    events = []
    for row, (onset_s, length_s) in enumerate(zip(onsets_s.tolist(), lengths_s.tolist(), strict=True)):
        label = next(filter(None, (each.names[each.codes[row]] for each in named)), "")
        if length_s < 0:
            raise InputError(
                f"In {name}, the event at {onset_s:g} s ends before it starts. Correct that row."
            )
        if label and not math.isnan(onset_s):
            events.append(Event(onset_s, 0.0 if math.isnan(length_s) else length_s, label))
    if unusable := columns.rows - len(events):
        request.note(f"in {name}, rows without an onset or a label are left out: {unusable}.")
    _check_span(events, name, recording, request)
    return events


def _find(table: Table, wanted: Sequence[str]) -> list[int]:
    keys = [heading_key(heading) for heading in table.header]
    found = [index for key in wanted for index, other in enumerate(keys) if other == key]
    for first, second in pairwise(found):
        if table.header[first] == table.header[second] and table.cells(first) != table.cells(second):
            raise InputError(
                f"{table.name} has two columns headed {printable(table.header[first])}. Rename one of them."
            )
    return found


def _seconds(table: Table, columns: Columns, column: int, recording: Recording) -> NDArray[np.float64]:
    heading = table.header[column]
    unit = split_unit(heading)[1]
    if heading_key(heading) == "sample" or unit.casefold().startswith("sample"):
        return columns.numbers[column] / recording.info.rate_hz
    if (unit_s := seconds_per_unit(unit or "s")) is None:
        raise InputError(f"{table.name} has a column {printable(heading)}. Give its times in seconds.")
    return columns.numbers[column] * unit_s


def _check_span(events: Sequence[Event], name: str, recording: Recording, request: Request) -> None:
    end_s = recording.duration_s
    outside = sum(event.onset_s >= end_s or event.onset_s + event.duration_s < 0 for event in events)
    if outside and (2 * outside >= len(events) or max(event.onset_s for event in events) > 20 * end_s):
        raise InputError(
            f"{outside} of the {len(events)} events in {name} lie outside the {end_s:g} s of {request.name}. "
            "Give onsets in seconds from the first sample, or head the column 'onset (ms)' or 'sample'."
        )
    if outside:
        request.note(f"events in {name} that lie outside its {end_s:g} s: {outside}.")
