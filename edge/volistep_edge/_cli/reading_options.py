"""The options of every command that reads a recording."""

import argparse
import re
from typing import TYPE_CHECKING

from volistep_edge._cli.numbers import between

if TYPE_CHECKING:
    from volistep_edge._recordings.request import ReadingOptions


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading a recording", "only for what the file itself does not settle")
    group.add_argument("--rate", type=between(1, 100_000), metavar="HZ", help="the sampling rate of a table")
    group.add_argument(
        "--unit", type=_unit, help="of the EEG: uV, mV, V, nV, or the size of one count, such as 0.02235uV"
    )
    group.add_argument(
        "--channel-names",
        metavar="LIST",
        help="names for the EEG channels in order, with _ to leave one out; pairs such as Ch1=Cz; "
        "or unicorn, muse, biosemi32 or biosemi64",
    )
    group.add_argument(
        "--events-file",
        metavar="FILE",
        help="a table of onset, duration and trial_type; {stem} stands for each recording's name "
        "(default: NAME_events.tsv, if it is there)",
    )
    group.add_argument(
        "--marker-column", metavar="NAME", help="the column, channel or XDF stream that labels the events"
    )
    group.add_argument(
        "--trial-seconds",
        type=between(0.1, 3600),
        metavar="N",
        help="how long a trial lasts after a marker without a duration (default: 4)",
    )
    group.add_argument("--stream", metavar="NAME", help="the EEG stream of an XDF file, by name or number")
    group.add_argument(
        "--label-pattern",
        type=_pattern,
        metavar="REGEX",
        help="for a folder of trials, the part of each file's name that is its label",
    )
    group.add_argument(
        "--encoding", type=text_encoding, metavar="NAME", help="of old text files, such as cp1251"
    )


def reading_from(arguments: argparse.Namespace) -> "ReadingOptions":
    from volistep_edge._recordings.request import ReadingOptions

    return ReadingOptions(
        rate_hz=arguments.rate,
        unit_uv=arguments.unit,
        channel_names=arguments.channel_names,
        trial_s=arguments.trial_seconds,
        events_file=arguments.events_file,
        marker_column=arguments.marker_column,
        stream=arguments.stream,
        label_pattern=arguments.label_pattern,
        encoding=arguments.encoding,
    )


def _unit(text: str) -> float:
    from volistep_edge._recordings.units import microvolts_per_unit

    match = re.fullmatch(r"\s*(\d*\.?\d+(?:e[+-]?\d{1,2})?)?(\D+)", text)
    size_uv = float(match[1] or 1) * (microvolts_per_unit(match[2]) or 0) if match else 0
    if not 1e-9 <= size_uv <= 1e9:
        raise argparse.ArgumentTypeError(f"{text!r} is not uV, mV, V, nV or a size such as 0.02235uV")
    return size_uv


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is not a regular expression: {error}") from None
    return text


def text_encoding(text: str) -> str:
    try:
        "a".encode(text)
    except (LookupError, UnicodeError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not an encoding, such as cp1251 or shift_jis"
        ) from None
    return text
