"""`volistep check`."""

import argparse
import contextlib
import dataclasses
import json
import logging
import os
import shutil
import sys
from typing import Self

from volistep_edge._cli.numbers import between
from volistep_edge._cli.source_options import add_source_arguments, source_from
from volistep_edge._errors import RunError

SUMMARY = "show how well each electrode sits, with packet loss and battery"

_UNWATCHED_S = 5.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_arguments(parser)
    parser.add_argument(
        "--seconds",
        type=between(1, 86_400),
        metavar="N",
        help=f"how long to watch (default: until Ctrl-C, but {_UNWATCHED_S:g} in a pipe or with --json)",
    )
    parser.add_argument("--json", action="store_true", help="print the last report as JSON")


def execute(arguments: argparse.Namespace) -> int:
    from volistep_bridge._signals import ended_by_signal
    from volistep_edge._contact.check import ContactCheck
    from volistep_edge._contact.table import report_lines
    from volistep_edge._sources.timed import TimedSource

    is_live = not arguments.json and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    source = TimedSource(source_from(arguments), arguments.seconds or (None if is_live else _UNWATCHED_S))
    report = None
    with ended_by_signal(), _LiveTable() if is_live else contextlib.nullcontext() as table:
        info = source.open()
        with contextlib.closing(source), contextlib.suppress(EOFError):
            check, drawn_at = ContactCheck(info), None
            try:
                while True:
                    if (block := source.read(0.2)) is not None:
                        check.feed(block)
                    # The verdicts change once a second.
                    if table and drawn_at != (moment := (int(source.elapsed_s), int(source.silent_s))):
                        table.draw(report_lines(check.report(source.silent_s), table.most_lines))
                        drawn_at = moment
            finally:
                report = check.report(source.silent_s)
    if report is None:
        return 0
    print(json.dumps(dataclasses.asdict(report)) if arguments.json else "\n".join(report_lines(report)))
    if source.complaint:
        raise RunError(source.complaint)
    return 0


class _LiveTable(logging.Filter):
    """Lines that are redrawn in place, and wiped at the end. As a filter, it makes way for each log line."""

    def __init__(self) -> None:
        super().__init__()
        self._height = 0

    def __enter__(self) -> Self:
        for handler in logging.root.handlers:
            handler.addFilter(self)
        return self

    def __exit__(self, *_: object) -> None:
        for handler in logging.root.handlers:
            handler.removeFilter(self)
        self.draw([])

    @property
    def most_lines(self) -> int:
        return shutil.get_terminal_size().lines - 1

    def filter(self, record: logging.LogRecord) -> bool:
        self.draw([])
        return True

    def draw(self, lines: list[str]) -> None:
        height, self._height = self._height, len(lines)
        width = shutil.get_terminal_size().columns - 1
        text = "".join(f"{line[:width]}\x1b[K\n" for line in lines)
        print("\r" + "\x1b[A" * height + text + "\x1b[J", end="", flush=True)
