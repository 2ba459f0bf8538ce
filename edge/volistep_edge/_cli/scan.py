"""`volistep scan`."""

import argparse
import dataclasses
import json
import logging
import shlex

from volistep_edge._cli.numbers import between
from volistep_edge._errors import RunError
from volistep_edge._printable import printable

SUMMARY = "find headsets, and show what to give --source"

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=between(0.1, 600),
        default=8.0,
        metavar="N",
        help="how long to listen (default: %(default)g)",
    )
    parser.add_argument("--lsl", action="store_true", help="ask the network for LSL streams instead")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._headsets.registry import every_driver
    from volistep_edge._sources.scanning import scan_bluetooth, scan_lsl, scan_serial

    _log.info("Listening for %g s.", arguments.seconds)
    if arguments.lsl:
        finds = scan_lsl(arguments.seconds)
        remedy = "No stream answered. Start the program that sends it, on this network."
    else:
        drivers = every_driver()
        finds = scan_serial(drivers)
        remedy = "No headset was found. Switch it on, bring it near, and disconnect it from any phone."
        try:
            finds = scan_bluetooth(drivers, arguments.seconds) + finds
        except ConnectionError as error:
            trouble = f"Cannot scan: {error}. Switch Bluetooth on; 'volistep doctor' tells how."
            if not finds:
                raise RunError(trouble) from error
            _log.warning("%s", trouble)
    if not finds:
        _log.info("%s", remedy)
    if arguments.json:
        print(json.dumps([dataclasses.asdict(find) for find in finds], indent=2))
    elif finds:
        rows = [["SOURCE", "HEADSET", "NAME", "SIGNAL", "NOTE"]]
        for find in finds:
            signal = "" if find.rssi_dbm is None else f"{find.rssi_dbm} dBm"
            cells = (shlex.quote(find.source), find.headset, find.name, signal, find.note)
            rows.append([printable(cell) for cell in cells])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
    return 0
