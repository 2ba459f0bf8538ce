"""`volistep status`."""

import argparse
import json
import time
from dataclasses import asdict

from volistep_edge._cli.broker_options import add_broker_arguments, broker_from

SUMMARY = "show whether a runtime is armed, and what its orthosis is doing"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_broker_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument("--watch", action="store_true", help="print each change, until Ctrl-C")


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._operator.desk import Desk
    from volistep_edge._operator.view import views

    with Desk(broker_from(arguments), arguments.device, "viewer") as desk:
        if not arguments.watch:
            view = next(views(desk))
            print(json.dumps(asdict(view)) if arguments.json else view.line())
            return 0
        from volistep_bridge._signals import ended_by_signal

        with ended_by_signal():
            for view in views(desk):
                timed_line = f"{time.strftime('%H:%M:%S')} {view.line()}"
                print(json.dumps(asdict(view)) if arguments.json else timed_line, flush=True)
    return 0
