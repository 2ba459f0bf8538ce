"""`volistep broker-setup`."""

import argparse
import logging
import shlex
from dataclasses import fields
from pathlib import Path

from volistep_edge._broker_setup.settings import ServerSettings

SUMMARY = "write a Mosquitto set-up with TLS, and a login for each device and role"

_logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = ServerSettings()
    parser.add_argument(
        "folder", metavar="DIR", type=Path, help="a new folder, or a set-up to add devices to"
    )
    parser.add_argument(
        "--device", action="extend", nargs="+", default=[], metavar="ID", help="each orthosis's name"
    )
    parser.add_argument(
        "--listen", metavar="ADDRESS", help=f"where the broker listens (default: {defaults.listen})"
    )
    parser.add_argument("--port", type=int, metavar="N", help=f"its port (default: {defaults.port})")
    parser.add_argument(
        "--host",
        dest="hosts",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="each name or address that other machines reach it by, for its certificate",
    )
    parser.add_argument(
        "--client-certificates",
        action=argparse.BooleanOptionalAction,
        help="demand a certificate of each client, as well as its password",
    )
    parser.add_argument(
        "--user",
        metavar="NAME",
        help="the account that Mosquitto runs as (default: yours; under sudo, mosquitto)",
    )
    parser.add_argument(
        "--replace",
        action="store_true",
        help="overwrite: the passwords of the devices named, and the configuration if options change",
    )


def execute(arguments: argparse.Namespace) -> int:
    from volistep_bridge._login import ROLES
    from volistep_edge._broker_setup.setup import write_setup

    given = {field.name: getattr(arguments, field.name) for field in fields(ServerSettings)}
    choices = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in given.items()
        if value is not None
    }
    old, setup = write_setup(arguments.folder, arguments.device, choices, may_replace=arguments.replace)
    if setup.settings.user == "root" and arguments.user is None:
        _logger.warning(
            "Mosquitto will stay root, since no other user of its own can reach %s. For real use, install "
            "Mosquitto first and choose a folder such as /etc/mosquitto/volistep.",
            setup.folder,
        )
    for device in dict.fromkeys(arguments.device):
        print(f"Logins for {device}: {setup.login_folder(device, '')}/{{{','.join(ROLES)}}}")
    verb = "Start the broker" if old is None else "Restart the broker while nobody walks"
    print(f"{verb}:\n  {shlex.join(['mosquitto', '-c', str(setup.config_path)])}")
    device = (arguments.device or setup.devices)[0]
    link = [
        "--broker",
        setup.settings.url,
        *([f"--device={device}"] if device[0] == "-" else ["--device", device]),
    ]
    login = ["--login", str(setup.login_folder(device, "viewer"))]
    print(f"Then try a login:\n  {shlex.join(['volistep', 'status', *link, *login])}")
    return 0
