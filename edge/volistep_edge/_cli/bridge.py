"""`volistep bridge`: a controller on a serial port."""

import argparse
import logging

from volistep_bridge._signals import ended_by_signal
from volistep_edge._cli.broker_options import add_broker_arguments, broker_from

SUMMARY = "connect a controller on a serial port to the broker"

_logger = logging.getLogger(__name__)

_BAUDS = range(1200, 12_000_001)
_SLOWEST_ADEQUATE_BAUD = 38400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser)
    parser.add_argument(
        "--port", required=True, metavar="DEVICE", help="the serial port, such as /dev/ttyACM0 or COM3"
    )
    parser.add_argument(
        "--baud", type=_parse_baud, default=115200, metavar="N", help="bits a second (default: %(default)s)"
    )


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._serial_bridge.bridge import SerialBridge

    bridge = SerialBridge(broker_from(arguments), arguments.device, arguments.port, arguments.baud)
    if arguments.baud < _SLOWEST_ADEQUATE_BAUD:
        _logger.warning(
            "At %d baud the heartbeats may not fit, and motion is then refused as stale. Use %d or more.",
            arguments.baud,
            _SLOWEST_ADEQUATE_BAUD,
        )
    with ended_by_signal():
        bridge.run()
    return 0


def _parse_baud(text: str) -> int:
    if not (text.isdecimal() and int(text) in _BAUDS):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a whole number from {_BAUDS[0]} to {_BAUDS[-1]}, such as 115200"
        )
    return int(text)
