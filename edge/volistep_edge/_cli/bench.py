"""`volistep bench`."""

import argparse
import json

from volistep_bridge._broker import Broker
from volistep_edge._cli.broker_options import _refuse_password
from volistep_edge._cli.model_options import add_recentre_argument, model_from
from volistep_edge._cli.numbers import between
from volistep_edge._cli.scheduling_options import add_scheduling_arguments
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._decoding.engine import ENGINES
from volistep_edge._errors import InputError
from volistep_edge._runtime.process import starting_up

SUMMARY = "measure latency, memory and start-up on this board"

_DEFAULT_MODEL = "generic-unicorn"
_LOGIN_OPTIONS = ("username", "password_file", "ca_file", "cert_file", "key_file", "allow_unencrypted")
_MEASURING_OPTIONS = (
    "model",
    "seconds",
    "budget_ms",
    "engine",
    "recentre",
    "realtime_priority",
    "cpu",
    "broker",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help=f"as for run (default: {_DEFAULT_MODEL})")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, which --compare reads")
    parser.add_argument(
        "--compare", nargs=2, metavar=("A.json", "B.json"), help="only set two saved results side by side"
    )
    parser.add_argument(
        "--seconds",
        type=between(1, 86_400),
        metavar="S",
        help="how long to run each engine in real time (default: 40 for one engine, else 20)",
    )
    parser.add_argument(
        "--budget-ms",
        type=between(0.001, 500),
        metavar="N",
        help=f"the deadline for each decision (default: {RunSettings.budget_ms:g})",
    )
    parser.add_argument(
        "--engine",
        choices=[library.name for library in ENGINES],
        help="only this one (default: all that are installed)",
    )
    add_recentre_argument(parser)
    add_scheduling_arguments(parser)
    group = parser.add_argument_group("your own broker, in place of a private one")
    group.add_argument(
        "--broker", metavar="URL", help="it is used under a random device name, so no orthosis moves"
    )
    # No --login: such a folder is for one device, and that one may be worn.
    group.add_argument("--username", metavar="NAME", help="a user who may read and write under any device")
    for option in ("--password-file", "--ca-file", "--cert-file", "--key-file"):
        group.add_argument(option, metavar="FILE", help="as for run")
    group.add_argument("--allow-unencrypted", action="store_true", help="permit mqtt:// beyond this machine")
    group.add_argument("--password", type=_refuse_password, help=argparse.SUPPRESS)


def execute(arguments: argparse.Namespace) -> int:
    print(_compare(arguments) if arguments.compare else _measure(arguments))
    return 0


def _compare(arguments: argparse.Namespace) -> str:
    from volistep_edge._bench.comparing import compare, describe_comparison
    from volistep_edge._bench.saved import read_result

    if given := _first_given(arguments, _MEASURING_OPTIONS + _LOGIN_OPTIONS):
        raise InputError(f"--compare measures nothing. Leave out {given}.")
    comparison = compare(*map(read_result, arguments.compare))
    return (
        json.dumps(comparison, indent=2)
        if arguments.json
        else describe_comparison(comparison, arguments.compare)
    )


def _measure(arguments: argparse.Namespace) -> str:
    with starting_up():  # the process that times the stages inherits its limit on threads
        from volistep_bridge._signals import ended_by_signal
        from volistep_edge._bench.job import Job
        from volistep_edge._bench.result import bench
        from volistep_edge._bench.text import describe

    broker = None
    if arguments.broker is not None:
        broker = Broker.from_url(
            arguments.broker, **{name: getattr(arguments, name) for name in _LOGIN_OPTIONS}
        )
    elif given := _first_given(arguments, _LOGIN_OPTIONS):
        raise InputError(
            f"The bench's private broker has no use for {given}. Give --broker too, or leave it out."
        )
    if arguments.model is None:
        arguments.model = _DEFAULT_MODEL
    job = Job(
        arguments.model,
        arguments.engine,
        arguments.budget_ms or RunSettings.budget_ms,
        arguments.recentre,
        arguments.realtime_priority,
        arguments.cpu,
    )
    with ended_by_signal():
        result = bench(job, model_from(arguments), broker, arguments.seconds)
        return json.dumps(result, indent=2) if arguments.json else describe(result)
    raise KeyboardInterrupt


def _first_given(arguments: argparse.Namespace, names: tuple[str, ...]) -> str:
    name = next((name for name in names if getattr(arguments, name) not in (None, False)), "")
    return "MODEL" if name == "model" else name and f"--{name.replace('_', '-')}"
