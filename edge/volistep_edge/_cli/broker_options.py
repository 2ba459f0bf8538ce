"""The options of every command that talks to a broker."""

import argparse

from volistep_bridge._link import Broker
from volistep_bridge._protocol import check_device


def add_broker_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--broker", required=True, metavar="URL", help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"
    )
    parser.add_argument(
        "--device", required=True, metavar="ID", help="the orthosis's name on the broker, such as left-ankle"
    )


def broker_from(arguments: argparse.Namespace) -> Broker:
    check_device(arguments.device)
    return Broker.from_url(arguments.broker)
