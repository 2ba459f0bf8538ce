"""The C kernel in NumPy, bit for bit, for machines without a compiler.

`_kernel.pyi` describes the arguments, and docs/fixed-point.md the arithmetic.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_edge._filtering.flags import FAINT, FLAT, PAST_GOING_ON, PAST_START, RAILED, SATURATED, SUDDEN

_ONE = 1 << 30
_ROUNDING = (1 << 29) + (1 << 14)  # half a unit of the sample, and half a unit of its residue
_BLOCK_SAMPLES = 256  # bounds the scratch memory of a long call


def _count_rows(name: str, array: NDArray[Any], row_shape: tuple[int, ...]) -> int:
    if array.dtype != np.int32 or array.shape[1:] != row_shape or not array.flags.c_contiguous:
        raise ValueError(f"{name} must be C-contiguous int32, of the shape that the filters were made for")
    return len(array)


def find_excesses(power_uv2: NDArray[np.float64], limits_uv2: NDArray[np.float64], /) -> int:
    start, going_on, sudden, floor = power_uv2[[0, 0, 1, 1]] > limits_uv2
    found = PAST_START * start.any() | PAST_GOING_ON * going_on.any() | SUDDEN * sudden.any()
    return int(found | FAINT * (not floor.all()))


class Bank:
    def __init__(
        self,
        sections: NDArray[np.int32],
        section_counts: NDArray[np.int32],
        rails: NDArray[np.int32],
        guard_bits: NDArray[np.int32],
        flat_samples: int,
    ) -> None:
        self.saturations = 0
        self.row_shape = len(section_counts), len(guard_bits)
        self._rails = rails.astype(np.int64)
        self._guard_bits = guard_bits.astype(np.int64)
        self._flat_samples = flat_samples
        self._origin: NDArray[np.int64] | None = None
        self._last = np.zeros(len(guard_bits), np.int32)
        self._held = np.zeros(len(guard_bits), np.int64)

        # Short cascades are made up to the longest with sections that pass their input unchanged.
        depth = int(section_counts.max())
        taps = np.zeros((depth, 5, 2, *self.row_shape), np.int64)
        taps[:, 0, 0] = _ONE
        for band, cascade in enumerate(np.split(sections, np.cumsum(section_counts)[:-1])):
            taps[: len(cascade), :, 0, band] = cascade[:, :, np.newaxis]
        taps[:, :, 1] = (taps[:, :, 0] >> 16) * 2
        taps[:, 3:] *= -1
        self._taps = taps
        # What the taps multiply: x[n], x[n-1], x[n-2], y[n-1] and y[n-2], each as a sample and its residue.
        self._history = np.zeros_like(taps)

    def filter(self, counts: NDArray[np.int32], out: NDArray[np.int32], /) -> int:
        if _count_rows("counts", counts, self.row_shape[1:]) != _count_rows("out", out, self.row_shape):
            raise ValueError("counts and out must hold the same number of samples")
        flags, before = 0, self.saturations
        for start in range(0, len(counts), _BLOCK_SAMPLES):
            block = slice(start, start + _BLOCK_SAMPLES)
            flags |= self._inspect(counts[block])
            self._run_cascades(self._scale(counts[block]), out[block])
        return flags | (SATURATED if self.saturations > before else 0)

    def _inspect(self, counts: NDArray[np.int32]) -> int:
        railed = (counts <= self._rails[0]) | (counts >= self._rails[1])
        index = np.arange(len(counts))[:, np.newaxis]
        changed = counts != np.vstack([self._last, counts[:-1]])
        held = index + 1 - np.maximum.accumulate(np.where(changed, index, -self._held), axis=0)
        self._last, self._held = counts[-1].copy(), held[-1]
        return (RAILED if railed.any() else 0) | (FLAT if held.max() >= self._flat_samples else 0)

    def _scale(self, counts: NDArray[np.int32]) -> NDArray[np.int64]:
        if self._origin is None:
            self._origin = np.minimum(np.maximum(counts[0], self._rails[0]), self._rails[1])
        reach = (_ONE - 1) >> self._guard_bits
        centred = counts - self._origin
        self.saturations += int(np.count_nonzero(np.abs(centred) > reach))
        scaled: NDArray[np.int64] = np.clip(centred, -reach, reach) << self._guard_bits
        return scaled

    def _run_cascades(self, samples: NDArray[np.int64], out: NDArray[np.int32]) -> None:
        """Run section k on sample (step - k), so that one NumPy call serves every section."""
        depth = len(self._taps)
        for step in range(len(samples) + depth - 1):
            first, stop = max(0, step - len(samples) + 1), min(depth, step + 1)
            if first == 0:
                self._history[0, 0, 0] = samples[step]
            history = self._history[first:stop]
            total = (self._taps[first:stop] * history).sum(axis=(1, 2)) + _ROUNDING
            rounded = total >> 30
            history[:, 1:] = history[:, :-1]
            output = np.minimum(np.maximum(rounded, -_ONE), _ONE - 1, out=history[:, 3, 0])
            np.subtract((total >> 15) & 0x7FFF, 0x4000, out=history[:, 3, 1])
            self.saturations += int(np.count_nonzero(output != rounded))
            self._history[first + 1 : stop + 1, 0] = history[: depth - first - 1, 3]
            if stop == depth:
                out[step - depth + 1] = output[-1]


class Window:
    def __init__(
        self,
        bank: Bank,
        microvolts_per_unit: NDArray[np.float64],
        window: NDArray[np.float32],
        power_uv2: NDArray[np.float64],
    ) -> None:
        self._bank = bank
        self._microvolts_per_unit = microvolts_per_unit.copy()
        self._window = window
        self._power_uv2 = power_uv2
        self._history = np.zeros((window.shape[-1], *bank.row_shape), np.int32)
        self._fresh = np.zeros_like(self._history)

    def push(self, counts: NDArray[np.int32], /) -> int:
        n_samples = _count_rows("counts", counts, self._bank.row_shape[1:])
        n_kept = len(self._history) - n_samples
        if n_kept < 0:
            raise ValueError("counts must hold at most one window of samples")
        flags = self._bank.filter(counts, self._fresh[:n_samples])
        self._history[:n_kept] = self._history[n_samples:]
        self._history[n_kept:] = self._fresh[:n_samples]
        return flags

    def cut(self) -> None:
        scale = self._microvolts_per_unit
        self._window[0] = (self._history[:, : self._window.shape[1]] * scale).transpose(1, 2, 0)
        squares = np.square(self._history, dtype=np.int64)
        for row, n_samples in enumerate((len(squares), len(squares) // 4)):
            newest = squares[-n_samples:]
            total = (newest >> 30).sum(axis=0) * float(_ONE) + (newest & (_ONE - 1)).sum(axis=0)
            self._power_uv2[row] = total * (scale * scale / n_samples)
