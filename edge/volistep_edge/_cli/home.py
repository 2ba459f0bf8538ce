"""`volistep home`."""

import argparse
import ipaddress
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from volistep_edge._errors import InputError
from volistep_edge._runtime.process import starting_up

if TYPE_CHECKING:
    import ssl

SUMMARY = "serve the wearer's page: calibration, training, practice and the therapist's reports"

DEFAULT_PORT = 8470

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=_port,
        default=DEFAULT_PORT,
        metavar="N",
        help="0 takes a free one (default: %(default)s)",
    )
    parser.add_argument(
        "--data-dir",
        type=Path,
        metavar="DIR",
        help="where all is kept (default: volistep in your data directory)",
    )
    group = parser.add_argument_group("on a network")
    group.add_argument(
        "--listen",
        type=_address,
        default="",
        metavar="ADDRESS",
        help="also serve paired browsers on this address, or on all with 0.0.0.0",
    )
    group.add_argument(
        "--host", action="extend", nargs="+", default=[], metavar="NAME", help="other names of this machine"
    )
    group.add_argument("--cert-file", metavar="FILE", help="serve HTTPS with this certificate")
    group.add_argument("--key-file", metavar="FILE", help="its key, unless that is in the same file")
    group.add_argument(
        "--pair", action="store_true", help="show a new pairing code of the server that is running, and exit"
    )


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._home.server.pairing_code import ask_for_code, print_code

    if arguments.pair:
        print_code(*ask_for_code(arguments.port, has_tls=bool(arguments.cert_file)), sys.stdout)
        return 0
    if arguments.host and not arguments.listen:
        raise InputError("--host names this machine on a network. Add --listen, or leave it out.")
    tls = _tls_context(arguments.cert_file, arguments.key_file)

    import asyncio
    import contextlib
    import signal

    with starting_up():
        from platformdirs import user_data_path

        from volistep_edge._home.home import Home
        from volistep_edge._home.server.access import Access
        from volistep_edge._home.server.serving import Server
        from volistep_edge._home.storage.store import Store

    folder = (arguments.data_dir or user_data_path("volistep", appauthor=False)).expanduser().absolute()
    with contextlib.closing(Store(folder)) as store, contextlib.ExitStack() as afterwards:
        home, access = Home(store), Access(store, arguments.listen, arguments.host)
        afterwards.callback(home.orthosis.close)
        server = Server(home, access, arguments.port, tls)
        # A signal only asks the loop to end, so that an exercise is stopped and saved in good order.
        signals: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM):
            afterwards.callback(
                signal.signal, number, signal.signal(number, lambda got, _: signals.append(got))
            )
        print(f"Volistep is at {server.url}", flush=True)
        _log.info("Its data is in %s. Ctrl-C ends it.", folder)
        if arguments.listen and not access.paired and sys.stdout.isatty():
            print_code(server.network_url(), access.new_code(), sys.stdout)
        elif arguments.listen:
            _log.info("Tablets reach it at %s. Pair one with 'volistep home --pair'.", server.network_url())
        asyncio.run(server.serve(lambda: bool(signals)))
    return 0


def _port(text: str) -> int:
    if not (text.isdecimal() and len(text) <= 5 and int(text) < 1 << 16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _address(text: str) -> str:
    try:
        return "" if text in ("", "127.0.0.1") else str(ipaddress.ip_address(text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not an IP address, such as 0.0.0.0") from None


def _tls_context(cert_file: str | None, key_file: str | None) -> "ssl.SSLContext | None":
    if cert_file is None:
        if key_file is not None:
            raise InputError("The key has no certificate. Add --cert-file.")
        return None
    import ssl

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise InputError(
            f"Cannot use the certificate {cert_file} ({error.strerror}). "
            "Give it and its key as PEM text, with no passphrase."
        ) from None
    return context
