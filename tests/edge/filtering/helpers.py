import shlex
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from tests.support.mosquitto import find_program
from volistep_edge._filtering.kernels import available_kernels
from volistep_edge._stream import StreamInfo

ONE = 1 << 30
INT32 = np.iinfo(np.int32)


def require_compiler():
    compiler = find_program(shlex.split(sysconfig.get_config_var("CC") or "gcc")[0], "gcc")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        pytest.skip("Python's headers are missing: install the Debian package python3-dev")
    return compiler


def require_kernel(name):
    """On a processor without AVX2, the portable C takes its turn."""
    if name == "numpy":
        return name
    if available_kernels() == ("numpy",):
        require_compiler()
        pytest.fail("There is a compiler, but the C kernel was not built.")
    return name if name in available_kernels() else "portable"


def stream(n_channels, rate_hz=250, *, bits=24, microvolts_per_count=0.09):
    names = [f"E{index}" for index in range(n_channels)]
    return StreamInfo.from_converter(names, rate_hz, microvolts_per_count=microvolts_per_count, bits=bits)


def noise(n_samples, n_channels, *, limit=5000, seed=0):
    return np.random.default_rng(seed).integers(-limit, limit, (n_samples, n_channels), dtype=np.int32)


def run(bank, counts, n_bands=1):
    """The output, shape (n_samples, n_bands, n_channels), and the flags."""
    counts = np.ascontiguousarray(counts, np.int32)
    out = np.empty((len(counts), n_bands, counts.shape[1]), np.int32)
    return out, bank.filter(counts, out)
