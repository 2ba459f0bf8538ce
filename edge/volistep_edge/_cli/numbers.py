"""Numeric options with their limits."""

import argparse
from collections.abc import Callable


def between(lowest: float, highest: float) -> Callable[[str], float]:
    """An argparse type that also refuses NaN, which would switch off the limit that it sets."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = float("nan")
        if not lowest <= value <= highest:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {lowest:g} to {highest:g}")
        return value

    return parse
