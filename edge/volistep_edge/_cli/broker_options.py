"""The options of every command that talks to a broker."""

import argparse
from typing import Any, NoReturn

from volistep_bridge._broker import PASSWORD_VARIABLE, Broker
from volistep_bridge._protocol import check_device

LOGIN_OPTIONS = ("username", "password_file", "ca_file", "cert_file", "key_file", "allow_unencrypted")


def add_broker_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "--broker", required=required, metavar="URL", help="mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"
    )
    parser.add_argument(
        "--device",
        required=required,
        metavar="ID",
        help="the orthosis's name on the broker, such as left-ankle",
    )
    add_login_arguments(parser)


def add_login_arguments(parser: argparse.ArgumentParser, *, with_folder: bool = True) -> None:
    group = parser.add_argument_group("logging in to the broker")
    if with_folder:
        group.add_argument(
            "--login", metavar="DIR", help="a folder from broker-setup, in place of the next five options"
        )
    group.add_argument("--username", metavar="NAME", help="who we are to the broker")
    group.add_argument(
        "--password-file",
        metavar="FILE",
        help=f"holds the password (default: the variable {PASSWORD_VARIABLE})",
    )
    group.add_argument("--ca-file", metavar="FILE", help="the authority to trust (default: the system's)")
    group.add_argument("--cert-file", metavar="FILE", help="a client certificate")
    group.add_argument("--key-file", metavar="FILE", help="its key, unless that is in the same file")
    group.add_argument(
        "--allow-unencrypted",
        action="store_true",
        help="permit mqtt:// beyond this machine, where anyone on the network could command the orthosis",
    )
    # Left unknown, this option would be printed back with its value.
    group.add_argument("--password", type=_refuse_password, help=argparse.SUPPRESS)


def broker_from(arguments: argparse.Namespace) -> Broker:
    check_device(arguments.device)
    return Broker.from_url(arguments.broker, login=arguments.login, **login_from(arguments))


def login_from(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in LOGIN_OPTIONS}


def _refuse_password(_password: str) -> NoReturn:
    raise argparse.ArgumentTypeError(
        f"other users can read a command's arguments. Use --password-file or {PASSWORD_VARIABLE}"
    )
