"""What a reader found, row by row, and how that becomes a `Recording`."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import standard_name
from volistep_edge._errors import InputError
from volistep_edge._recordings.codes import events_from_labels, merge_events
from volistep_edge._recordings.gaps import gap_spans, mark_gaps, without_gaps
from volistep_edge._recordings.limits import require_within_limits
from volistep_edge._recordings.motion import to_g
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._recordings.request import Request, UnknownRateError
from volistep_edge._recordings.text.table import Labels
from volistep_edge._recordings.units import settle_units
from volistep_edge._stream import StreamInfo
from volistep_training._readers.quantising import MICROVOLTS_PER_COUNT, quantise
from volistep_training._readers.timing import Clocks, Timeline, place_rows


@dataclass(eq=False)
class Draft:
    """A file's rows, before lost samples are put back. Every array has one entry a row.

    Attributes
    ----------
    columns
        The EEG in the file's unit, with NaN for an empty cell. `assemble` uses this list up.
    units_uv, has_certain_unit
        What the file states for each channel, and whether its recorder can write nothing else.
    rails_uv
        The converter's range, if the recorder is known.
    events, stamped_events
        By origin. The first are timed from the first row, the second on the clock of `clocks.times`.
    invalid
        True for rows that the recorder itself calls invalid.
    """

    channels: list[str]
    columns: list[NDArray[Any]]
    clocks: Clocks
    units_uv: list[float] | None = None
    has_certain_unit: bool = False
    rails_uv: tuple[float, float] | None = None
    markers: dict[str, Labels] = field(default_factory=dict)
    events: dict[str, list[Event]] = field(default_factory=dict)
    stamped_events: dict[str, list[Event]] = field(default_factory=dict)
    invalid: NDArray[np.bool_] | None = None
    acceleration: NDArray[np.float32] | None = None
    acceleration_unit: str = ""


def assemble(draft: Draft, request: Request) -> Recording:
    _drop_empty_channels(draft, request)
    channels, rows = tuple(map(standard_name, draft.channels)), len(draft.columns[0])
    timeline = place_rows(rows, draft.clocks, request)
    if timeline is None:
        found = merge_events({name: events_from_labels(each, 250) for name, each in draft.markers.items()})
        raise UnknownRateError(
            f"{request.name} does not settle its sampling rate: it states none, and has no usable times. "
            "Give --rate, in Hz.",
            channels,
            rows,
            Counter(event.label for event in found),
        )
    rate_hz, positions = timeline.rate_hz, timeline.positions
    require_within_limits(positions[-1] + 1.0, len(channels), rate_hz, request.name)
    units_uv = settle_units(
        draft.columns, draft.units_uv, rate_hz, request, is_certain=draft.has_certain_unit
    )

    is_whole = np.ones(rows, dtype=np.bool_) if draft.invalid is None else ~draft.invalid
    for column in draft.columns:
        is_whole &= np.isfinite(column)
    if not is_whole.any():
        raise InputError(
            f"{request.name} has no valid row with a value in every EEG channel. Export it again."
        )
    gaps = np.ones(positions[-1] + 1, dtype=np.bool_)
    gaps[positions[is_whole]] = False
    if gaps.any():
        request.note(f"{gaps.sum():,} lost or empty samples are marked as gaps ({len(gap_spans(gaps)):,}).")
    # Each sample takes the latest whole row, so a gap holds its last value.
    sources = np.full(len(gaps), is_whole.argmax())
    sources[positions[is_whole]] = np.flatnonzero(is_whole)
    np.maximum.accumulate(sources, out=sources)

    counts = np.empty((len(gaps), len(channels)), dtype=np.int32)
    rails = np.empty((2, len(channels)), dtype=np.int32)
    for index, unit_uv in enumerate(units_uv):
        counts[:, index], rails[:, index] = quantise(draft.columns.pop(0)[sources] * unit_uv, draft.rails_uv)
    events = _gather_events(draft, timeline)
    mark_gaps(gaps, events, rate_hz)
    acceleration_g = None if draft.acceleration is None else to_g(draft.acceleration, draft.acceleration_unit)
    scales = np.full(len(channels), MICROVOLTS_PER_COUNT)
    info = StreamInfo(channels, rate_hz, scales, rails, has_accelerometer=acceleration_g is not None)
    motion_g = None if acceleration_g is None else acceleration_g[sources]
    return Recording(request.name, info, counts, gaps, without_gaps(events), motion_g)


def _drop_empty_channels(draft: Draft, request: Request) -> None:
    for index in reversed(range(len(draft.columns))):
        if not np.isfinite(draft.columns[index]).any():
            request.note(f"leaving out {draft.channels.pop(index)!r}, which is empty.")
            del draft.columns[index]
            if draft.units_uv is not None:
                del draft.units_uv[index]
    if not draft.columns:
        raise InputError(f"{request.name} holds no EEG samples. Give a file that has some.")


def _gather_events(draft: Draft, timeline: Timeline) -> list[Event]:
    by_origin = dict(draft.events)
    for name, labels in draft.markers.items():
        by_origin[name] = events_from_labels(labels, timeline.rate_hz, timeline.positions)
    for name, events in draft.stamped_events.items():
        onsets_s = timeline.from_stamps(np.array([event.onset_s for event in events]))
        by_origin[name] = [
            Event(round(onset_s, 9), event.duration_s, event.label)
            for onset_s, event in zip(onsets_s.tolist(), events, strict=True)
        ]
    return merge_events(by_origin)
