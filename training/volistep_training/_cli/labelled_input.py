"""The recordings that a command is given, and what their labels mean."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING

from volistep_edge._cli.reading_options import add_reading_arguments, reading_from
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_training._fitting.own_labels import ASSISTED_WALKING, IDLE_EXAMPLES

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording

EventMap = Mapping[str, str] | None


def add_labelled_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recordings", metavar="REC", nargs="+", help="labelled recordings, one run each")
    parser.add_argument(
        "--events",
        metavar="MAP",
        help="what the labels mean, such as T0=idle,T2=walk; the classes are idle, walk, left and right, "
        "or for P300 target and nontarget (default: the labels are class names already)",
    )
    parser.add_argument(
        "--events-for",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILES", "MAP"),
        help="another map for the recordings whose name matches, such as '*R04.edf' T0=idle,T1=left; "
        "may be repeated",
    )
    add_reading_arguments(parser)


def read_recordings(arguments: argparse.Namespace) -> list["Recording"]:
    from volistep_edge._recordings.events_file import STEM_FIELD
    from volistep_edge._recordings.reading import read_recording

    options = reading_from(arguments)
    if len(arguments.recordings) > 1 and STEM_FIELD not in (options.events_file or STEM_FIELD):
        raise InputError(
            f"One events file cannot serve several recordings. Put {STEM_FIELD} in --events-file for each "
            f"one's name, as in {STEM_FIELD}_cues.tsv."
        )
    return [read_recording(path, options) for path in arguments.recordings]


def read_labelled(arguments: argparse.Namespace) -> tuple[list["Recording"], dict[str, str] | None]:
    """Return the recordings and their map. With several maps, their labels are class names already."""
    from volistep_edge._recordings.event_map import parse_event_map

    event_map = None if arguments.events is None else parse_event_map(arguments.events)
    maps = [event_map, *(parse_event_map(text) for _, text in arguments.events_for)]
    choices = _choose_maps(arguments.recordings, [pattern for pattern, _ in arguments.events_for], maps)
    recordings = read_recordings(arguments)
    return (_relabel(recordings, choices, maps), None) if arguments.events_for else (recordings, event_map)


def _choose_maps(paths: Sequence[str], patterns: Sequence[str], maps: Sequence[EventMap]) -> list[int]:
    """Return each recording's place in `maps`, which has the common map and then one for each pattern."""
    choices = [0] * len(paths)
    for choice, pattern in enumerate(patterns, 1):
        matches = [
            index
            for index, path in enumerate(paths)
            if Path(path) == Path(pattern) or fnmatch(path, pattern) or fnmatch(Path(path).name, pattern)
        ]
        if not matches:
            raise InputError(
                f"--events-for '{printable(pattern)}' matches no recording. Give a name or a quoted pattern, "
                f"from {listed(Path(path).name for path in paths)}."
            )
        for index in matches:
            if choices[index] and maps[choices[index]] != maps[choice]:
                raise InputError(f"--events-for gives {printable(paths[index])} two maps. Give it one.")
            choices[index] = choice
    return choices


def _relabel(
    recordings: Sequence["Recording"], choices: Sequence[int], maps: Sequence[EventMap]
) -> list["Recording"]:
    from volistep_edge._recordings.event_map import labelled_periods_of_each
    from volistep_training._p300.markers import are_flashes, flashes_of_each

    of_each = flashes_of_each if any(are_flashes([], each) for each in maps) else labelled_periods_of_each
    relabelled = list(recordings)
    for choice in dict.fromkeys(choices):
        members = [index for index, other in enumerate(choices) if other == choice]
        periods = of_each([recordings[index] for index in members], maps[choice])
        for index, events in zip(members, periods, strict=True):
            kept = [each for each in recordings[index].events if _still_matters(each.label, maps[choice])]
            relabelled[index] = replace(recordings[index], events=(*events, *kept), trial_s=None)
    return relabelled


def _still_matters(label: str, event_map: EventMap) -> bool:
    """Whether training reads this label for more than a class: to clean strides, or to set its limits."""
    from volistep_training._gait.events import is_gait_label

    if label in IDLE_EXAMPLES:
        return event_map is None or event_map.get(label) == "idle"
    return label == ASSISTED_WALKING or is_gait_label(label)
