"""From a recording's own labels to flashes of each class."""

from collections.abc import Mapping, Sequence

from volistep_edge._errors import InputError
from volistep_edge._printable import listed
from volistep_edge._recordings.event_map import require_labels
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._spec import IMAGERY_CLASSES, P300_CLASSES

OWN_LABELS = {name: name for name in P300_CLASSES}

_EXAMPLE = "--events 1=nontarget,2=target"


def are_flashes(recordings: Sequence[Recording], event_map: Mapping[str, str] | None) -> bool:
    """Whether the classes call for a P300 decoder. Without a map, imagery's own labels come first."""
    if event_map is not None:
        return not set(event_map.values()).isdisjoint(P300_CLASSES)
    labels = {event.label for recording in recordings for event in recording.events}
    return labels.issuperset(P300_CLASSES) and labels.isdisjoint(set(IMAGERY_CLASSES) - {"idle"})


def flashes_of_each(
    recordings: Sequence[Recording],
    event_map: Mapping[str, str] | None,
    *,
    known: Mapping[str, str] = OWN_LABELS,
) -> list[list[Event]]:
    """Return each recording's flashes under their class, in time order.

    With no map, class names and the `known` labels are used.
    """
    if event_map is not None:
        if others := sorted(set(event_map.values()) - set(P300_CLASSES)):
            raise InputError(
                f"A P300 decoder has the classes {listed(P300_CLASSES)}, not {listed(others)}. "
                f"Map the labels as in {_EXAMPLE}."
            )
        require_labels(recordings, event_map)
    return [_flashes(recording, event_map or {**OWN_LABELS, **known}) for recording in recordings]


def _flashes(recording: Recording, classes: Mapping[str, str]) -> list[Event]:
    by_onset: dict[float, str] = {}
    for event in recording.events:
        if (name := classes.get(event.label)) and by_onset.setdefault(event.onset_s, name) != name:
            raise InputError(
                f"{recording.name} has both a target and a non-target at {event.onset_s:g} s. "
                "Map only one label of each flash."
            )
    if not by_onset:
        labels = sorted({event.label for event in recording.events})
        raise InputError(
            f"{recording.name} has no event labelled {listed(classes)}. Leave it out, or say what its labels "
            f"mean, as in {_EXAMPLE}; it has {listed(labels)}."
        )
    return [Event(onset_s, 0.0, name) for onset_s, name in sorted(by_onset.items())]
