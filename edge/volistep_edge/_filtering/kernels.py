"""Which implementation of the filters runs. All of them give the same bits."""

import functools
import logging
from typing import Literal

Kernel = Literal["avx2", "portable", "numpy"]  # on 64-bit ARM, the portable C compiles to NEON

_log = logging.getLogger(__name__)


@functools.cache
def available_kernels() -> tuple[Kernel, ...]:
    """List the kernels that run here, quickest first. Warns once if the C kernel is not among them."""
    try:
        # A kernel left from an older checkout lacks the second.
        from volistep_edge._filtering._kernel import HAS_AVX2, find_excesses  # noqa: F401
    except ImportError as error:
        _log.warning(
            "The C filter kernel is missing, so NumPy stands in: same results, but much slower. Install a C "
            "compiler and Python's headers (on Debian: gcc, python3-dev), then reinstall Volistep."
        )
        _log.debug("Importing the C filter kernel failed: %s", error)
        return ("numpy",)
    return ("avx2", "portable", "numpy") if HAS_AVX2 else ("portable", "numpy")
