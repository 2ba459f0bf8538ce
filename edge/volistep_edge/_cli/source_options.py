"""The options of every command that reads live EEG."""

import argparse
from typing import TYPE_CHECKING

from volistep_edge._cli.reading_options import add_reading_arguments, reading_from

if TYPE_CHECKING:
    from volistep_edge._sources.source import Source


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--source",
        required=True,
        metavar="SRC",
        help="where the EEG comes from: unicorn:TARGET, explore[:TARGET], ganglion[:TARGET], muse[:TARGET], "
        "cyton:DEVICE, lsl:NAME, replay:FILE, or sim[:HEADSET]. 'volistep scan' finds targets",
    )
    parser.add_argument(
        "--channels",
        metavar="LIST",
        help="for a headset with free leads, where each input sits, in order, with _ for an unused one: "
        "Cz,_,C3,C4. For any other source, the channels to keep",
    )
    parser.add_argument(
        "--capture",
        metavar="FILE",
        help="also save the headset's raw packets in a new file, for a bug report",
    )
    add_reading_arguments(parser)


def source_from(arguments: argparse.Namespace, *, need_names: bool = False, block_ms: int = 0) -> "Source":
    """Return the source, not yet opened.

    Free leads that `--channels` does not name are called Ch1, Ch2 and so on, or refused if `need_names`.
    """
    from volistep_edge._sources.opening import make_source

    return make_source(
        arguments.source,
        channels=arguments.channels,
        capture=arguments.capture,
        need_names=need_names,
        reading=reading_from(arguments),
        block_ms=block_ms,
    )
