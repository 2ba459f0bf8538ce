"""`volistep demo`."""

import argparse

from volistep_edge._extras import require_extra

SUMMARY = "train on a simulated wearer and drive a simulated orthosis, with no hardware or set-up"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--walking", action="store_true", help="show a walk whose speed follows the wearer's wish"
    )


def execute(arguments: argparse.Namespace) -> int:
    require_extra("demo", "The demo", "iotcore", "onnx", "scipy", "skl2onnx", "sklearn")
    from volistep_training._demo.show import run_demo
    from volistep_training._demo.walking import run_walking_demo

    if arguments.walking:
        run_walking_demo()
    else:
        run_demo()
    return 0
