"""`volistep bench`."""

import argparse
import json

from volistep_bridge._broker import Broker
from volistep_edge._cli.broker_options import LOGIN_OPTIONS, add_login_arguments, login_from
from volistep_edge._cli.model_options import add_recentre_argument, model_from
from volistep_edge._cli.numbers import between
from volistep_edge._cli.scheduling_options import add_scheduling_arguments
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._decoding.engine import ENGINES
from volistep_edge._errors import InputError
from volistep_edge._runtime.process import starting_up

SUMMARY = "measure latency, memory and start-up on this board"

_DEFAULT_MODEL = "generic-unicorn"
_MEASURING_OPTIONS = (
    "model",
    "json",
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
    parser.add_argument(
        "--broker",
        metavar="URL",
        help="your own, in place of a private one. The device's name is random, so no orthosis moves",
    )
    add_login_arguments(parser, with_folder=False)  # such a folder is for one device, which may be worn


def execute(arguments: argparse.Namespace) -> int:
    print(_compare(arguments) if arguments.compare else _measure(arguments))
    return 0


def _compare(arguments: argparse.Namespace) -> str:
    from volistep_edge._bench.comparing import compare
    from volistep_edge._bench.saved import read_result

    if given := _first_given(arguments, _MEASURING_OPTIONS + LOGIN_OPTIONS):
        raise InputError(f"--compare measures nothing. Leave out {given}.")
    a, b = map(read_result, arguments.compare)
    return compare(a, b, arguments.compare)


def _measure(arguments: argparse.Namespace) -> str:
    with starting_up():  # the process that times the stages inherits its limit on threads
        from volistep_bridge._signals import ended_by_signal
        from volistep_edge._bench.job import Job
        from volistep_edge._bench.result import bench
        from volistep_edge._bench.text import describe

    broker = None
    if arguments.broker is not None:
        broker = Broker.from_url(arguments.broker, **login_from(arguments))
    elif given := _first_given(arguments, LOGIN_OPTIONS):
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
