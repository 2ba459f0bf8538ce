"""The C itself: its own checks, undefined behaviour, and what compilers make of it."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from tests.edge.filtering.helpers import INT32, ONE, require_compiler, require_kernel
from tests.support.mosquitto import find_program

SOURCES = Path(__file__).parents[3] / "edge" / "kernel"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wvla", "-Werror"]
BANK = {
    "sections": np.int32([[ONE, 0, 0, 0, 0]] * 3),
    "section_counts": np.int32([1, 2]),
    "rails": np.int32([[-9] * 3, [9] * 3]),
    "guard_bits": np.int32([6] * 3),
    "flat_samples": 25,
    "use_avx2": False,
}
WINDOW = {
    "microvolts_per_unit": np.ones(3),
    "window": np.zeros((1, 2, 3, 8), np.float32),
    "power_uv2": np.zeros((2, 2, 3)),
}


@pytest.fixture
def native():
    require_kernel("portable")
    from volistep_edge._filtering import _kernel

    return _kernel


def test_extreme_input_meets_no_undefined_behaviour_and_matches_the_twin(tmp_path):
    sanitise = ["-O1", "-fsanitize=undefined", "-fno-sanitize-recover=all"]
    link = ["-shared", "-fPIC", *(["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else [])]
    files = ["-isystem", sysconfig.get_path("include"), *SOURCES.glob("*.c"), "-o", tmp_path / "_kernel.so"]
    subprocess.run([require_compiler(), *STRICT, *sanitise, *link, *files], check=True)

    program = Path(__file__).with_name("extremes.py")
    result = subprocess.run([sys.executable, program, tmp_path], capture_output=True, text=True)

    assert (result.returncode, result.stderr) == (0, "")
    assert int(result.stdout) > 10_000  # saturations: the input did reach the limits


def test_the_biquad_is_vectorised_for_neon():
    compiler = find_program("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu")
    command = [compiler, *STRICT, "-O3", "-fopt-info-vec-optimized", "-S", "-o-", SOURCES / "bank.c"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.search(r"section\.h:.*loop vectorized using 16 byte vectors", result.stderr)
    assert re.search(r"smlal2?\s+v\d+\.2d", result.stdout)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"sections": np.zeros((3, 6), np.int32)}, "sections must be"),
        ({"sections": np.full((3, 5), INT32.min, np.int32)}, "could overflow"),
        ({"sections": np.int32([[INT32.min] * 3 + [ONE, ONE // 2 + 1]] * 3)}, "could overflow"),
        ({"section_counts": np.int32([2, 2])}, "must add up"),
        ({"section_counts": np.int32([4, -1])}, "1 to 16 sections"),
        ({"section_counts": np.int32([])}, "1 to 32 bands"),
        ({"section_counts": np.ones(33, np.int32)}, "1 to 32 bands"),
        ({"rails": np.zeros((1, 3), np.int32)}, "rails must be"),
        ({"rails": np.zeros((2, 257), np.int32), "guard_bits": np.zeros(257, np.int32)}, "1 to 256 channels"),
        ({"guard_bits": np.int32([6, 6])}, "guard_bits must be C"),
        ({"guard_bits": np.int32([6, 6, 31])}, "0 to 30"),
        ({"guard_bits": np.int32([6, 6, -1])}, "0 to 30"),
        ({"guard_bits": memoryview(bytes(13))[1:].cast("i")}, "guard_bits must be C"),
        ({"flat_samples": 0}, "must be positive"),
    ],
)
def test_a_bank_checks_its_settings(native, changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        native.Bank(*(BANK | changes).values())


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"microvolts_per_unit": np.ones(2)}, "microvolts_per_unit must be"),
        ({"window": np.zeros((1, 2, 3, 8))}, "window must be C-contiguous float32"),
        ({"window": np.zeros((1, 2, 2, 8), np.float32)}, "window must be"),
        ({"window": np.zeros((1, 3, 3, 8), np.float32)}, "some of the bank's bands"),
        ({"window": np.zeros((1, 0, 3, 8), np.float32)}, "some of the bank's bands"),
        ({"window": np.zeros((1, 2, 3, 3), np.float32)}, "at least 4 samples"),
        ({"power_uv2": np.zeros((2, 1, 3))}, "power_uv2 must be"),
    ],
)
def test_a_window_checks_its_arrays(native, changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        native.Window(native.Bank(*BANK.values()), *(WINDOW | changes).values())


def test_a_window_takes_only_a_bank(native):
    with pytest.raises(TypeError, match="Bank"):
        native.Window(object(), *WINDOW.values())


def test_filtering_in_place_is_refused(native):
    out = np.zeros((4, 2, 3), np.int32)
    with pytest.raises(ValueError, match="must not overlap"):
        native.Bank(*BANK.values()).filter(out.reshape(8, 3)[4:], out)


def test_every_array_is_given_back(native):
    counts, out = np.zeros((4, 3), np.int32), np.zeros((4, 2, 3), np.int32)
    arrays = [counts, out, *list(BANK.values())[:4], *WINDOW.values()]
    before = list(map(sys.getrefcount, arrays))
    bank = native.Bank(*BANK.values())
    window = native.Window(bank, *WINDOW.values())
    bank.filter(counts, out), window.push(counts), window.cut()
    with pytest.raises(ValueError, match="counts must be"):
        window.push(out)
    del bank, window
    assert list(map(sys.getrefcount, arrays)) == before
