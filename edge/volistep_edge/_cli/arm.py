"""`volistep arm`."""

import argparse

from volistep_edge._cli.broker_options import add_broker_arguments, broker_from

SUMMARY = "let the wearer's intent move the orthosis, or say why it may not"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._operator.desk import Desk
    from volistep_edge._operator.requests import arm

    with Desk(broker_from(arguments), arguments.device, "operator") as desk:
        print(f"{arguments.device}: armed ({arm(desk)})")
    return 0
