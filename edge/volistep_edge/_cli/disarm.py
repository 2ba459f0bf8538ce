"""`volistep disarm`."""

import argparse

from volistep_edge._cli.broker_options import add_broker_arguments, broker_from
from volistep_edge._cli.numbers import between

SUMMARY = "stop the orthosis, and keep it still until someone arms it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser)
    parser.add_argument(
        "--timeout-s",
        type=between(0.1, 86_400),
        default=10.0,
        metavar="N",
        help="how long to go on asking a runtime that does not answer (default: %(default)g)",
    )


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._operator.desk import Desk
    from volistep_edge._operator.requests import disarm

    with Desk(broker_from(arguments), arguments.device, "operator") as desk:
        disarm(desk, arguments.timeout_s)
    print(f"{arguments.device}: disarmed")
    return 0
