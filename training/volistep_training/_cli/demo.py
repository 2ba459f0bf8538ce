"""`volistep demo`."""

import argparse

from volistep_edge._extras import require_extra

SUMMARY = "train on a simulated wearer and drive a simulated orthosis, with no hardware or set-up"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none: every run is the same."""


def execute(arguments: argparse.Namespace) -> int:
    require_extra("demo", "The demo", "iotcore", "onnx", "scipy", "skl2onnx", "sklearn")
    from volistep_training._demo.show import run_demo

    run_demo()
    return 0
