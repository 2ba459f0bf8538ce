"""Settings of the process and its threads, for a command that must keep deadlines."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator

# How long another thread may keep the decoder from the interpreter. Python's own 5 ms is paid several times
# in a decision, once after each call that lets go of it.
_SWITCH_INTERVAL_S = 0.0005


@contextlib.contextmanager
def starting_up() -> Iterator[None]:
    """Import and build inside this, before NumPy is loaded.

    What exists by its end lasts as long as the process. The collector is told to pass it over, so that a
    collection later on has next to nothing to look at, and holds up no decision.
    """
    # The matrices are tiny. Further threads would only cost memory, and spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def outrank_other_threads() -> None:
    """Raise this thread's real-time priority by one, if it has one and may.

    Among equals on one core, a thread that spins keeps it for 100 ms at a time, whoever else is due.
    """
    if hasattr(os, "sched_getparam") and (priority := os.sched_getparam(0).sched_priority):
        with contextlib.suppress(OSError):  # only a priority that was set from outside has no room above it
            os.sched_setparam(0, os.sched_param(priority + 1))
