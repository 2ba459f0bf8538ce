"""A recording's contacts, sorted by foot and by what the wearer was doing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import TONES_HZ
from volistep_edge._printable import listed
from volistep_edge._recordings.recording import Event, Recording
from volistep_training._comparing.grouping import short_names
from volistep_training._gait.accelerometer import detect_in_recording
from volistep_training._gait.events import FEET, GaitEvent, Kind, Side, is_gait_label

MOST_CONDITIONS = 8
WALKING, OTHER = "walking", "no condition"

_LEAST_PERIOD_S = 2.0
_KINDS: tuple[Kind, ...] = ("contact", "toe_off")
_SIDES: tuple[Side, ...] = (*FEET, "")
_MEANINGS = {GaitEvent(0, kind, side).label: (kind, side) for kind in _KINDS for side in _SIDES}


@dataclass(frozen=True, eq=False)
class Walk:
    """`conditions` has an entry for each of `contacts`. `is_felt` if the accelerometer gave the events."""

    name: str
    recording: Recording
    events: tuple[GaitEvent, ...]
    is_felt: bool
    conditions: NDArray[np.str_]

    @property
    def contacts(self) -> list[GaitEvent]:
        return [event for event in self.events if event.kind == "contact"]


def sort_contacts(recordings: Sequence[Recording], labels: Sequence[str] | None = None) -> list[Walk]:
    """Without `labels`, the conditions are the tones, or else lasting annotations, or else the files."""
    present = {event.label for each in recordings for event in each.events if not is_gait_label(event.label)}
    if labels is None:
        labels = [tone for tone in TONES_HZ if tone in present] or _lasting_labels(recordings)
    elif missing := {*labels} - present:
        choices = f"Choose from {listed(sorted(present))}." if present else "Leave out --condition."
        raise InputError(f"No recording has the annotation {listed(sorted(missing))}. {choices}")
    if len({*labels}) > MOST_CONDITIONS:
        raise InputError(f"A report shows up to {MOST_CONDITIONS} conditions. Choose some with --condition.")
    walks = []
    for name, recording in zip(short_names([each.name for each in recordings]), recordings, strict=True):
        events, is_felt = _gait_events(recording)
        times_s = np.array([event.time_s for event in events if event.kind == "contact"])
        rest = OTHER if labels else name if 1 < len(recordings) <= MOST_CONDITIONS else WALKING
        periods = [event for event in recording.events if event.label in labels]
        walks.append(Walk(name, recording, events, is_felt, _conditions_at(times_s, periods, rest)))
    return walks


def _lasting_labels(recordings: Sequence[Recording]) -> list[str]:
    lasting = dict.fromkeys(
        event.label
        for recording in recordings
        for event in recording.events
        if event.duration_s >= _LEAST_PERIOD_S and not event.label.upper().startswith("BAD")
    )
    return [label for label in lasting if not is_gait_label(label)]


def _gait_events(recording: Recording) -> tuple[tuple[GaitEvent, ...], bool]:
    marked = {
        GaitEvent(each.onset_s, *_MEANINGS[each.label])
        for each in recording.events
        if each.label in _MEANINGS
    }
    if any(event.kind == "contact" for event in marked):
        return tuple(sorted(marked)), False
    if recording.acceleration_g is None:
        raise InputError(
            f"{recording.name} has no contact annotations and no accelerometer. "
            "Add the contacts from another sensor with 'volistep gait align'."
        )
    if not (felt := detect_in_recording(recording).events):
        raise InputError(
            f"{recording.name} has no contact annotations, and its accelerometer shows no walking. "
            "Give a recording of a walk."
        )
    return felt, True


def _conditions_at(times_s: NDArray[np.float64], periods: Sequence[Event], rest: str) -> NDArray[np.str_]:
    """A period without a duration lasts until the next. Where periods overlap, the later one counts."""
    periods = sorted(periods, key=lambda period: period.onset_s)
    owners = np.full(len(times_s), len(periods))
    for index, period in enumerate(periods):
        next_s = periods[index + 1].onset_s if index + 1 < len(periods) else math.inf
        end_s = period.onset_s + period.duration_s if period.duration_s else next_s
        owners[slice(*np.searchsorted(times_s, [period.onset_s, end_s]))] = index
    conditions: NDArray[np.str_] = np.array([*(period.label for period in periods), rest])[owners]
    return conditions
