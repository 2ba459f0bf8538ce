"""`--realtime-priority` and `--cpu`: keeping other programs from delaying a decision."""

import argparse
import os

from volistep_edge._errors import InputError

# Linux runs the threads of interrupts, the radio's among them, at 50. They must come first.
_HIGHEST_PRIORITY = 49
_LOWEST_PRIORITY = 2  # it is that of the thread that halts, and the others need one below it
_PRIORITIES = f"from {_LOWEST_PRIORITY} to {_HIGHEST_PRIORITY}"


def add_scheduling_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--realtime-priority",
        type=_priority,
        metavar="N",
        help=f"run before ordinary programs, at this priority {_PRIORITIES} (Linux)",
    )
    parser.add_argument(
        "--cpu", type=_cores, metavar="LIST", help="keep to these cores, such as 3 or 2,3 (Linux)"
    )


def apply_scheduling(arguments: argparse.Namespace) -> None:
    """Call before starting any thread: only this one changes, and those that it starts afterwards."""
    if arguments.cpu is not None:
        _pin(arguments.cpu)
    if arguments.realtime_priority is not None:
        _raise_priority(arguments.realtime_priority)


def _pin(cores: list[int]) -> None:
    if not hasattr(os, "sched_setaffinity"):
        raise InputError("Only Linux can keep a program to chosen cores. Leave out --cpu.")
    allowed = os.sched_getaffinity(0)
    if missing := sorted(set(cores) - allowed):
        choices = ",".join(map(str, sorted(allowed)))
        raise InputError(f"This program may not use a core {missing[0]}. Give --cpu some of {choices}.")
    os.sched_setaffinity(0, cores)


def _raise_priority(priority: int) -> None:
    if not hasattr(os, "sched_setscheduler"):
        raise InputError("Only Linux has a real-time priority. Leave out --realtime-priority.")
    try:
        # Not SCHED_FIFO, under which a decoder that spins could keep the link's thread from running at all.
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(priority))
    except PermissionError:
        raise InputError(
            f"This user may not take the real-time priority {priority}. Add 'USER - rtprio {priority}' to "
            f"/etc/security/limits.conf and log in again, or give a service LimitRTPRIO={priority}."
        ) from None
    os.sched_setparam(0, os.sched_param(priority - 1))  # `outrank_other_threads` takes that step back


def _priority(text: str) -> int:
    if text not in map(str, range(_LOWEST_PRIORITY, _HIGHEST_PRIORITY + 1)):
        raise argparse.ArgumentTypeError(f"give a whole number {_PRIORITIES}, not {text!r}")
    return int(text)


def _cores(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give the cores' numbers, such as 2,3, not {text!r}") from None
