"""`volistep cleaning`."""

import argparse
import json
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_edge._printable import printable
from volistep_models._cleaning import METHODS
from volistep_training._adaptation.pipelines import STRIKE_PIPELINES
from volistep_training._cli.labelled_input import add_labelled_arguments, read_labelled
from volistep_training._fitting.pipelines import PIPELINES
from volistep_training._p300.pipelines import P300_PIPELINES

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording
    from volistep_training._cleaning.comparison import Outcome
    from volistep_training._cleaning.held_out import HeldOut

SUMMARY = "find out whether cleaning gait artefacts helps, on recordings made while walking"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_labelled_arguments(parser)
    parser.add_argument(
        "--methods", metavar="NAMES", help=f"between commas, from {', '.join(METHODS)} (default: all)"
    )
    parser.add_argument("--channels", metavar="LIST", help="as for train (default: all EEG)")
    parser.add_argument(
        "--pipeline",
        metavar="NAME",
        choices=[*PIPELINES, *P300_PIPELINES, *STRIKE_PIPELINES],
        help="as for train",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, for scripts")


def execute(arguments: argparse.Namespace) -> int:
    require_extra("train", "Comparing gait cleaning", "mne", "onnx", "scipy", "skl2onnx", "sklearn")
    from volistep_edge._channels import parse_channel_list

    methods = _parse_methods(arguments.methods)
    channels = None if arguments.channels is None else parse_channel_list(arguments.channels)
    recordings, event_map = read_labelled(arguments)

    from volistep_training._cleaning.comparison import compare_cleaning, recommend
    from volistep_training._fitting.electrodes import choose_channels
    from volistep_training._scoring.table import aligned

    decode = _choose_decoder(recordings, event_map, arguments.pipeline)
    # What each of eight trainings has to say would bury the result.
    chatter = logging.getLogger("volistep_training._fitting")
    chatter.setLevel(logging.ERROR)
    try:
        outcomes = compare_cleaning(recordings, choose_channels(recordings, channels), methods, decode)
    finally:
        chatter.setLevel(logging.NOTSET)
    method, advice = recommend(outcomes)
    if arguments.json:
        fields = {"recommended": method, "advice": advice, "methods": list(map(asdict, outcomes))}
        print(json.dumps(fields, indent=2, allow_nan=False))
        return 0
    print(aligned(_cells(outcomes)), end="\n\n")
    for outcome in outcomes:
        if outcome.refusal:
            print(f"{outcome.method} was not scored. {outcome.refusal}")
    print(advice)
    return 0


def _parse_methods(text: str | None) -> list[str]:
    names = list(METHODS if text in (None, "all") else dict.fromkeys(map(str.strip, str(text).split(","))))
    for name in names:
        if name not in METHODS:
            raise InputError(f"'{printable(name)}' is no cleaning method. Choose from {', '.join(METHODS)}.")
    return names


def _choose_decoder(
    recordings: Sequence["Recording"], event_map: Mapping[str, str] | None, pipeline: str | None
) -> "Callable[[Sequence[Recording]], HeldOut] | None":
    from volistep_models._spec import IMAGERY_CLASSES
    from volistep_training._adaptation.strikes import is_paced_walking
    from volistep_training._cleaning.held_out import decode_flashes, decode_imagery, decode_strikes
    from volistep_training._p300.markers import are_flashes

    if pipeline in STRIKE_PIPELINES or (pipeline is None and is_paced_walking(recordings, event_map)):
        return partial(decode_strikes, pipeline=pipeline)
    if pipeline in P300_PIPELINES or are_flashes(recordings, event_map):
        return partial(decode_flashes, event_map=event_map, pipeline=pipeline)
    labels = {event.label for recording in recordings for event in recording.events}
    if event_map or pipeline or len(labels.intersection(IMAGERY_CLASSES)) > 1:
        return partial(decode_imagery, event_map=event_map, pipeline=pipeline)
    return None


def _cells(outcomes: Sequence["Outcome"]) -> list[list[str]]:
    """Headings, then rows. A column with nothing in it is left out."""
    styles = {
        "Harmonics": "{harmonics_uv:.1f} µV",
        "Fall": "{harmonics_fall:.0%}",
        "AUC": "{auc:.3f}",
        "Change": "{auc_change:+.3f} ± {auc_margin:.3f}",
        "Hits": "{hits:d}",
        "False starts": "{false_starts:d}",
    }
    columns = [
        ["Method", *(each.method for each in outcomes)],
        ["Live", *("yes" if each.live else "no" for each in outcomes)],
    ]
    for heading, style in styles.items():
        name = style[1 : style.index(":")]
        cells = ["-" if getattr(each, name) is None else style.format_map(asdict(each)) for each in outcomes]
        if set(cells) != {"-"}:
            columns.append([heading, *cells])
    return [list(row) for row in zip(*columns, strict=True)]
