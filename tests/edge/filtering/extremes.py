"""Runs the C kernel in the folder given against the twin, on extreme coefficients, rails and counts.

It is a program of its own because a sanitiser ends the process at the first fault.
"""

import importlib
import sys

import numpy as np

from volistep_edge._filtering import twin

INT32 = np.iinfo(np.int32)
MAX_WEIGHT = 15 << 29
random = np.random.default_rng(0)


def extreme(*shape):
    corners = random.choice([INT32.min, INT32.min + 1, -1, 0, 1, INT32.max], shape)
    anything = random.integers(INT32.min, INT32.max, shape)
    return np.where(random.random(shape) < 0.7, corners, anything).astype(np.int32)


def heaviest_sections(n_sections):
    """Mostly unstable, and as near to the limit as they may be."""
    sections = extreme(n_sections, 5).astype(np.int64)
    weights = np.maximum(np.abs(sections).sum(axis=1, keepdims=True), MAX_WEIGHT)
    return (np.sign(sections) * (np.abs(sections) * (MAX_WEIGHT >> 4) // -(-weights >> 4))).astype(np.int32)


def compare_once(kernel):
    n_bands, n_channels, n_samples = random.integers([1, 1, 4], [4, 20, 30])
    section_counts = random.integers(1, 5, n_bands, dtype=np.int32)
    guard_bits = random.choice(np.int32([0, 0, 6, 18, 30]), n_channels)
    settings = heaviest_sections(section_counts.sum()), section_counts, extreme(2, n_channels), guard_bits, 2
    banks = [twin.Bank(*settings), kernel.Bank(*settings, False), kernel.Bank(*settings, kernel.HAS_AVX2)]
    counts, scale = extreme(3, n_samples, n_channels), random.random(n_channels)
    results = []
    for module, bank in zip((twin, kernel, kernel), banks, strict=True):
        out = np.zeros((n_samples, n_bands, n_channels), np.int32)
        window = np.zeros((1, n_bands, n_channels, n_samples), np.float32)
        power = np.zeros((2, n_bands, n_channels))
        buffer = module.Window(bank, scale, window, power)
        flags = bank.filter(counts[0], out), buffer.push(counts[1]), buffer.push(counts[2, :3])
        buffer.cut()
        results.append((flags, bank.saturations, out.tobytes(), window.tobytes(), power.tobytes()))
    assert results[0] == results[1] == results[2]
    return banks[0].saturations


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    print(sum(compare_once(importlib.import_module("_kernel")) for _ in range(150)))
