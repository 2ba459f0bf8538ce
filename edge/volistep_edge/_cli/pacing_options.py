"""The therapist's settings, the same for `run`, `decode` and `evaluate`."""

import argparse

from volistep_edge._cli.numbers import between
from volistep_edge._control.pacer import MODES, STEP_SIDES, Pacing


def add_pacing_arguments(parser: argparse.ArgumentParser) -> None:
    defaults = Pacing()
    group = parser.add_argument_group("pacing")
    group.add_argument(
        "--mode",
        choices=MODES,
        default=defaults.mode,
        help="walk while the imagery lasts, or take one step for each imagery (default: %(default)s)",
    )
    group.add_argument(
        "--side",
        choices=STEP_SIDES,
        default=defaults.side,
        help="in switch mode, the only leg that steps, or both (default: %(default)s, left first)",
    )
    group.add_argument(
        "--longest-bout-s",
        type=between(1, 3600),
        default=defaults.longest_bout_s,
        metavar="S",
        help="end a walk after this long (default: %(default)g)",
    )
    group.add_argument(
        "--shortest-step-interval-s",
        type=between(0.5, 60),
        default=defaults.shortest_step_interval_s,
        metavar="S",
        help="in switch mode, the least time between steps (default: %(default)g)",
    )


def pacing_from(arguments: argparse.Namespace) -> Pacing:
    return Pacing(
        mode=arguments.mode,
        side=arguments.side,
        speed=getattr(arguments, "speed", Pacing.speed),
        longest_bout_s=arguments.longest_bout_s,
        shortest_step_interval_s=arguments.shortest_step_interval_s,
    )
