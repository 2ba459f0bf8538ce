"""`volistep doctor`."""

import argparse
import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from volistep_edge._cli.broker_options import add_broker_arguments, broker_from
from volistep_edge._errors import InputError
from volistep_edge._printable import printable

if TYPE_CHECKING:
    from volistep_edge._doctor.finding import Check

SUMMARY = "check this machine's engines, Bluetooth, serial ports, broker and power, and say what to mend"

_CHECKS = ("board", "engines", "kernel", "bluetooth", "wifi", "serial", "broker")
_DEFAULT_BROKER = "mqtt://127.0.0.1:1883"
_NO_DEVICE = "doctor"
_JSON_FORMAT = {"format": "volistep-doctor", "version": 1}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"only these, of: {', '.join(_CHECKS)}")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--strict", action="store_true", help="exit with 1 after a warning too")
    add_broker_arguments(parser, required=False)
    parser.epilog = f"Without --broker, it tries {_DEFAULT_BROKER}."


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._doctor.examination import examine, in_words
    from volistep_edge._doctor.finding import State

    for name in arguments.checks:
        if name not in _CHECKS:
            raise InputError(f"There is no check '{printable(name)}'. Choose from: {', '.join(_CHECKS)}.")
    findings = examine(_prepare_checks(arguments))

    failing = (State.PROBLEM, State.WARNING) if arguments.strict else (State.PROBLEM,)
    has_passed = not any(finding.state in failing for _, finding in findings)
    if arguments.json:
        rows = [{"check": check, **asdict(finding)} for check, finding in findings]
        print(json.dumps(_JSON_FORMAT | {"passed": has_passed, "findings": rows}, indent=2))
    else:
        print(in_words([finding for _, finding in findings]))
    return 0 if has_passed else 1


def _prepare_checks(arguments: argparse.Namespace) -> "dict[str, Check]":
    """Bad options are refused here, before anything is checked."""
    from volistep_edge._doctor import bluetooth, board, engines, kernel, serial_ports, wifi
    from volistep_edge._doctor.machine import Machine

    machine = Machine()
    checks: dict[str, Check] = {
        "board": partial(board.check_board, machine),
        "engines": engines.check_engines,
        "kernel": kernel.check_kernel,
        "bluetooth": partial(bluetooth.check_bluetooth, machine),
        "wifi": partial(wifi.check_wifi, machine),
        "serial": partial(serial_ports.check_serial_ports, machine),
    }
    wanted = arguments.checks or _CHECKS
    prepared = {name: check for name, check in checks.items() if name in wanted}
    if "broker" in wanted:
        prepared["broker"] = _prepare_broker_check(arguments)
    return prepared


def _prepare_broker_check(arguments: argparse.Namespace) -> "Check":
    from volistep_bridge._login import Login
    from volistep_edge._doctor.broker import check_broker

    was_named = arguments.broker is not None
    if not was_named:
        if arguments.login is not None:
            raise InputError("A login folder does not say where its broker is. Give --broker too.")
        arguments.broker = _DEFAULT_BROKER
    login = None if arguments.login is None else Login.read(Path(arguments.login))
    if arguments.device is None:
        arguments.device = login.device if login else _NO_DEVICE
    if login:
        login.check_serves(arguments.device, "doctor")
    return partial(check_broker, broker_from(arguments), arguments.device, was_named=was_named)
