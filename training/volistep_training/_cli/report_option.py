"""`--report`, for every command that can write one."""

import argparse
import os
from collections.abc import Sequence

from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_edge._printable import printable
from volistep_training._export.destination import check_destination


def add_report_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE", help="also write a report, as one .html file")


def check_report(path: str | None, files_in_use: Sequence[str], *, option: str = "--report") -> None:
    """Refuse before the work is done, not after."""
    if path is None:
        return
    remedy = f"Give {option} a file such as report.html"
    require_extra("train", "The report", "matplotlib", "mne", "scipy")
    # `--report *.csv` would otherwise overwrite a recording.
    if not path.lower().endswith((".html", ".htm")):
        raise InputError(f"The report '{printable(path)}' does not end in .html. {remedy}.")
    if os.path.realpath(path) in map(os.path.realpath, files_in_use):
        raise InputError(f"The report {printable(path)} would replace a model or a recording. {remedy}.")
    check_destination(path, files_in_use, remedy=remedy)
