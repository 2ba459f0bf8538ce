"""The aarch64 wheel on an emulated Cortex-A53, against this machine. `make test-arm` sets it up."""

import csv
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support.command import volistep
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.writing import write_recording

MODEL = "generic-unicorn"
EXCERPT_S = 45
ELF_AARCH64 = 183
HWCAP_NEON, HWCAP_ATOMICS, HWCAP_DOT_PRODUCT = 1 << 1, 1 << 8, 1 << 20
DESCRIBE = """
import ctypes, json, platform
from volistep_edge._filtering import _kernel
print(json.dumps([platform.machine(), ctypes.CDLL(None).getauxval(16), _kernel.__file__]))
"""


@pytest.fixture(scope="module")
def root():
    if "VOLISTEP_ARM" not in os.environ:
        pytest.skip("there is no arm64 Python: run these through 'make test-arm'")
    return Path(os.environ["VOLISTEP_ARM"]).resolve()


@pytest.fixture
def on_arm(root, tmp_path):
    def python(*words):
        command = [root / "usr/bin/emulated-python", *words]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout

    return python


@pytest.fixture(scope="module")
def excerpt(eegmmidb, tmp_path_factory):
    whole, path = read_recording(eegmmidb / "S004R14.edf"), tmp_path_factory.mktemp("eeg") / "excerpt.bdf"
    end = round(EXCERPT_S * whole.info.rate_hz)
    write_recording(replace(whole, counts=whole.counts[:end], gaps=whole.gaps[:end], events=()), path)
    return path


def test_the_wheel_is_tagged_as_what_it_holds(root):
    (wheel,) = (root / "dist").iterdir()
    assert wheel.name.endswith("-cp311-abi3-linux_aarch64.whl")
    with zipfile.ZipFile(wheel) as archive:
        (name,) = [name for name in archive.namelist() if name.endswith(".so")]
        kernel = archive.read(name)
    assert int.from_bytes(kernel[18:20], "little") == ELF_AARCH64
    assert (root / "site-packages" / name).read_bytes() == kernel


def test_the_wheels_kernel_runs_on_a_core_with_neon_and_nothing_newer(root, on_arm):
    machine, features, kernel = json.loads(on_arm("-c", DESCRIBE))
    assert machine == "aarch64"
    assert features & (HWCAP_NEON | HWCAP_ATOMICS | HWCAP_DOT_PRODUCT) == HWCAP_NEON
    assert Path(kernel).resolve().is_relative_to(root / "site-packages")


def test_real_eeg_gives_the_same_filter_bits(on_arm, excerpt, tmp_path):
    words = [Path(__file__).with_name("filter_bits.py"), MODEL, excerpt]
    subprocess.run([sys.executable, *words, tmp_path / "host.npz"], check=True)
    on_arm(*words, tmp_path / "arm.npz")

    with np.load(tmp_path / "host.npz") as host, np.load(tmp_path / "arm.npz") as arm:
        assert arm["kernel"] != "numpy"
        for name in ("filtered", "windows", "power_uv2"):
            expected = host[name]
            assert np.count_nonzero(expected) > 0.9 * expected.size > 10_000
            np.testing.assert_array_equal(arm[name], expected, name, strict=True)


@pytest.mark.parametrize("kind", ["onnx", "tflite"])
def test_real_eeg_gives_the_same_commands(on_arm, excerpt, kind):
    words = ["decode", f"{MODEL}.{kind}", excerpt]
    host = list(csv.DictReader(volistep(*words).stdout.splitlines()))
    arm = list(csv.DictReader(on_arm("-m", "volistep_edge", *words).splitlines()))

    def commands(rows):
        return [(row["time_s"], row["state"], row["doubt"]) for row in rows]

    def p_walk(rows):
        return [float(row["p_walk"]) for row in rows]

    assert "".join(row["state"][0] for row in host).count("sw") >= 3  # starts
    assert commands(arm) == commands(host)
    # The engines' sums run in another order on ARM.
    assert p_walk(arm) == pytest.approx(p_walk(host), abs=1e-4)
