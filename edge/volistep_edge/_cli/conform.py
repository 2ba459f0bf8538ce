"""`volistep conform`: tests somebody's controller against the protocol."""

import argparse
import sys

from volistep_bridge._signals import ended_by_signal
from volistep_edge._cli.broker_options import add_broker_arguments, broker_from
from volistep_edge._errors import InputError, RunError

SUMMARY = "test a controller against each rule of the protocol; the device will move"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser)
    parser.add_argument("--yes", action="store_true", help="do not ask before moving the device")
    parser.add_argument(
        "--attended",
        action="store_true",
        help="also check the controller's own stop, a fault and a restart, which you bring about when asked",
    )


def execute(arguments: argparse.Namespace) -> int:
    from concurrent import futures

    from volistep_bridge._conform.findings import AbortError
    from volistep_bridge._conform.procedure import examine
    from volistep_bridge._conform.wire import BrokerWire

    wire = BrokerWire(broker_from(arguments), arguments.device)
    _warn_and_ask(arguments.device, has_consent=arguments.yes)
    was_interrupted = True
    # The checks have a thread of their own, so that no signal can land in the middle of the last halt.
    with wire, futures.ThreadPoolExecutor(1) as pool, ended_by_signal():
        try:
            run = pool.submit(examine, wire, is_attended=arguments.attended)
            while futures.wait([run], timeout=0.2).not_done:  # Windows cannot interrupt an endless wait
                pass
            was_interrupted = False
        finally:
            wire.interrupt()
            pool.shutdown()
    try:
        report = run.result()
    except AbortError as error:
        if was_interrupted:
            raise KeyboardInterrupt from None
        raise RunError(f"Nothing was sent to {arguments.device}: {error}. {error.remedy}") from None
    print(*report.lines(), sep="\n")
    if was_interrupted:
        raise KeyboardInterrupt
    return 0 if report.conforms else 1


def _warn_and_ask(device: str, *, has_consent: bool) -> None:
    print(
        f"WARNING: {device} will move. It will step and walk at every speed, and get commands that a faulty "
        "controller obeys.\nNobody may be wearing it. Fix it to a bench, and keep its own stop within reach.",
        file=sys.stderr,
    )
    if has_consent:
        return
    if sys.stdin is None or not sys.stdin.isatty():
        raise InputError("There is no terminal to ask at, so nothing was sent. Give --yes to go ahead.")
    print("Go ahead? [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("The answer was not yes, so nothing was sent.")
