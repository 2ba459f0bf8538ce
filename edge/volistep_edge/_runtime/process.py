"""Settings of the whole process, for a command that does nothing but decode."""

import contextlib
import gc
import os
from collections.abc import Iterator


@contextlib.contextmanager
def starting_up() -> Iterator[None]:
    """Import and build inside this, before NumPy is loaded.

    What exists by its end lasts as long as the process. The collector is told to pass it over, so that a
    collection later on has next to nothing to look at, and holds up no decision.
    """
    # The matrices are tiny. Further threads would only cost memory, and spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
