"""From a recording's own labels to periods of each class."""

import logging
import math
import unicodedata
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._spec import IMAGERY_CLASSES, P300_CLASSES

DEFAULT_TRIAL_S = 4.0

_PULSE_S = 0.1  # formats that cannot store an instant give a marker a sample or a few
_CUE_S = 1.5  # some store how long the cue showed, which is too short for a trial
_EXAMPLE = "T0=idle,T2=walk"
_NO_EVENTS_REMEDY = "Use a recording whose trials are annotated, or give --events-file or --marker-column."
_MAX_OVERLAP_S = 0.25  # recorders round onsets and durations separately

_log = logging.getLogger(__name__)


def parse_event_map(text: str) -> dict[str, str]:
    """Read `LABEL=CLASS,...`. Labels keep their case, and may hold spaces and `=`."""
    event_map: dict[str, str] = {}
    for entry in unicodedata.normalize("NFC", text).split(","):
        label, _, class_name = (part.strip() for part in entry.rpartition("="))
        if not label or not class_name:
            raise InputError(
                f"'{printable(entry.strip())}' in the event map is not LABEL=CLASS. "
                f"Write the map like {_EXAMPLE}; a file of events goes after --events-file."
            )
        if class_name.lower() not in IMAGERY_CLASSES + P300_CLASSES:
            raise InputError(
                f"'{printable(class_name)}' in the event map is not a class. "
                f"Write LABEL=CLASS, with a class from {listed(IMAGERY_CLASSES + P300_CLASSES)}."
            )
        if event_map.setdefault(label, class_name.lower()) != class_name.lower():
            raise InputError(
                f"The event map makes {printable(label)} both {event_map[label]} and {class_name.lower()}. "
                "Give each label one class."
            )
    return event_map


def labelled_periods(recording: Recording, event_map: Mapping[str, str] | None) -> list[Event]:
    """Return the mapped events under their class, in time order and clipped to the recording.

    Every mapped label must occur. With no map, labels that already are class names are used.
    For several recordings, of which one may lack a label, use `labelled_periods_of_each`.
    """
    return labelled_periods_of_each([recording], event_map)[0]


def labelled_periods_of_each(
    recordings: Sequence[Recording], event_map: Mapping[str, str] | None
) -> list[list[Event]]:
    """Return `labelled_periods` for each recording of a set.

    One recording may lack a label, as a rest run does. A label that all of them lack is most likely
    mistyped, and is refused even if another label gives its class.
    """
    if event_map is not None:
        if others := sorted(set(event_map.values()) - set(IMAGERY_CLASSES)):
            raise InputError(
                f"This is for imagery, with the classes {listed(IMAGERY_CLASSES)}, not {listed(others)}. "
                "Flashes serve to train a P300 model, and to evaluate one."
            )
        require_labels(recordings, event_map)
    return [_periods(recording, event_map) for recording in recordings]


def require_labels(recordings: Sequence[Recording], event_map: Mapping[str, str]) -> None:
    present = _labels(recordings)
    if missing := [label for label in event_map if label not in present]:
        alone = len(recordings) == 1
        subject = f"{recordings[0].name} has no" if alone else "None of the recordings has an"
        raise InputError(
            f"{subject} event labelled {listed(missing)}. "
            f"Give --events labels that {'it has' if alone else 'they have'}: {listed(present)}."
            if present
            else f"{subject} event at all. {_NO_EVENTS_REMEDY}"
        )


def _periods(recording: Recording, event_map: Mapping[str, str] | None) -> list[Event]:
    classes = {name: name for name in IMAGERY_CLASSES} if event_map is None else event_map
    mapped = [event for event in recording.events if event.label in classes]
    if not recording.events:
        raise InputError(f"{recording.name} has no event at all. {_NO_EVENTS_REMEDY}")
    if not mapped:
        remedy = f"Say what its labels mean, as in --events {_EXAMPLE}"
        raise InputError(
            f"{recording.name} has no event labelled {listed(classes)}. "
            f"{remedy if event_map is None else 'Leave it out, or map one of its labels'}; "
            f"it has {listed(_labels([recording]))}."
        )
    _warn_of_misspellings(recording, classes)
    mapped = _with_lengths(mapped, recording)
    clipped = {_clip(event, classes[event.label], recording.duration_s) for event in mapped}
    periods = sorted(
        (period for period in clipped if period.duration_s > 0),
        key=lambda period: (period.onset_s, period.duration_s, period.label),
    )
    _refuse_contradictions(periods, recording.name)
    return periods


def _warn_of_misspellings(recording: Recording, classes: Mapping[str, str]) -> None:
    def bare(label: str) -> str:
        return unicodedata.normalize("NFKC", label).casefold().strip(" .")

    known = set(map(bare, classes))
    if alike := [label for label in _labels([recording]) if label not in classes and bare(label) in known]:
        _log.warning(
            "%s: leaving out the events labelled %s. If they are misspelt, add them to --events.",
            recording.name,
            listed(alike),
        )


def _with_lengths(mapped: Sequence[Event], recording: Recording) -> list[Event]:
    """Make a trial of each marker: it lasts for the trial length, or until the next mapped event."""
    trial_s = recording.trial_s or DEFAULT_TRIAL_S
    longest_s = _PULSE_S if recording.trial_s is None else min(_CUE_S, trial_s)
    lasting = {event.label for event in mapped if event.duration_s > longest_s}
    onsets_s = [*sorted({event.onset_s for event in mapped}), math.inf]
    trials = [
        event
        if event.label in lasting and event.duration_s > 0
        else replace(
            event, duration_s=min(trial_s, onsets_s[bisect_right(onsets_s, event.onset_s)] - event.onset_s)
        )
        for event in mapped
    ]
    if recording.trial_s is None and (markers := sorted({event.label for event in mapped} - lasting)):
        _log.warning(
            "%s: the markers %s have no duration, so each starts a trial of up to %g s. "
            "For another length, give --trial-seconds.",
            recording.name,
            listed(markers),
            trial_s,
        )
    return trials


def _clip(event: Event, class_name: str, end_s: float) -> Event:
    onset_s = max(event.onset_s, 0.0)
    return Event(onset_s, min(event.duration_s - (onset_s - event.onset_s), end_s - onset_s), class_name)


def _refuse_contradictions(periods: Sequence[Event], name: str) -> None:
    ends_s: dict[str, float] = {}
    for period in periods:
        for other, end_s in ends_s.items():
            if other != period.label and min(end_s - period.onset_s, period.duration_s) > _MAX_OVERLAP_S:
                raise InputError(
                    f"{name} is both {other} and {period.label} at {period.onset_s:g} s. "
                    "Map only labels whose periods do not overlap."
                )
        ends_s[period.label] = max(ends_s.get(period.label, 0.0), period.onset_s + period.duration_s)


def _labels(recordings: Sequence[Recording]) -> list[str]:
    return sorted({event.label for recording in recordings for event in recording.events})
