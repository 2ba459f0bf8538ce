"""The last few seconds of EEG and movement, addressed by sample from the stream's start."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_edge._stream import StreamInfo

Floats = NDArray[np.float64]

UNITS_PER_G = 4096
_MOST_G = 16
_KEPT_S = LONGEST_STEP_S + 4.5  # a step, with the margins that a template needs on either side
_POSTURE_S = 0.7
# Movement is described by its means between these ages. The last span, about a stride, stands for gravity.
_AGES_S = (0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.13, 0.16, 0.2, 0.24, 0.3, 0.36, 0.44, 0.54, 1.6)


class Past:
    """Everything here is a whole number held as float64, so that sums are exact in any order.

    Parameters
    ----------
    most_samples
        The longest piece that `append` will be given.

    Attributes
    ----------
    samples
        How many have been appended.
    n_ages
        `movement` has this many values for each axis, and as many again for each axis's magnitude.
    """

    def __init__(self, info: StreamInfo, most_samples: int) -> None:
        self.rate_hz, self.n_channels, self.rails = info.rate_hz, len(info.channels), info.rails
        self.samples = 0
        self._kept = round(_KEPT_S * info.rate_hz)
        rows = 2 * self._kept + most_samples
        self._counts = np.zeros((rows, self.n_channels))
        self._acceleration_g = np.zeros((rows, 3))
        self._gaps = np.zeros(rows, np.bool_)
        self._sums = np.zeros((rows, 6))
        self._first = -self._kept  # the sample in row 0
        self._gravity = np.zeros(3)
        self._ages = np.unique(np.rint(np.array(_AGES_S) * info.rate_hz).astype(np.intp))
        self._spans = np.diff(self._ages)[:, np.newaxis]
        self.n_ages = len(self._ages) - 2

    def append(
        self, counts: NDArray[np.int32], acceleration_g: NDArray[np.float32], gaps: NDArray[np.bool_] | None
    ) -> None:
        row = self.samples - self._first
        if row > 2 * self._kept:
            self._sums -= self._sums[row - 1].copy()
            for array in (self._counts, self._acceleration_g, self._gaps, self._sums):
                array[: self._kept] = array[row - self._kept : row]
            row, self._first = self._kept, self.samples - self._kept
        rows = slice(row, row + len(counts))
        self._counts[rows], self._acceleration_g[rows] = counts, acceleration_g
        self._gaps[rows] = False if gaps is None else gaps
        units = np.rint(self._acceleration_g[rows] * UNITS_PER_G)
        if not np.abs(units).max() <= _MOST_G * UNITS_PER_G:  # also true of NaN
            unread = ~(np.abs(units).max(axis=1) <= _MOST_G * UNITS_PER_G)
            units[unread] = self._gravity
            self._gaps[rows] |= unread
        if not self.samples:  # or offsets and gravity would come in as a step
            self._counts[:row], self._gravity = counts[0], units[0].copy()
            self._sums[:row, :3] = np.arange(row)[:, np.newaxis] * self._gravity
        sums = self._sums[row - 1 : rows.stop]
        sums[1:, :3], sums[1:, 3:] = units, np.abs(units - self._gravity)
        np.cumsum(sums, axis=0, out=sums)
        self.samples += len(counts)

    def follow_posture(self, size: int) -> None:
        """Move the estimate of gravity towards the newest `size` samples."""
        last = self.samples - self._first - 1
        mean = (self._sums[last, :3] - self._sums[last - size, :3]) / size
        self._gravity = np.rint(self._gravity + (mean - self._gravity) * (size / (_POSTURE_S * self.rate_hz)))

    def counts(self, start: int, stop: int) -> Floats:
        """A view of shape (stop - start, n_channels)."""
        return self._counts[start - self._first : stop - self._first]

    def acceleration_g(self, start: int, stop: int) -> Floats:
        return self._acceleration_g[start - self._first : stop - self._first]

    def gaps(self, start: int, stop: int) -> NDArray[np.bool_]:
        return self._gaps[start - self._first : stop - self._first]

    def railed(self, start: int, stop: int) -> NDArray[np.bool_]:
        counts = self.counts(start, stop)
        return np.asarray((counts <= self.rails[0]) | (counts >= self.rails[1]))

    def changes(self, start: int, stop: int, lag: int) -> tuple[Floats, NDArray[np.bool_]]:
        """Each count less the one `lag` before it, and whether both were measured.

        Learning from changes sheds the electrode's offset, and levels the EEG's falling spectrum.
        """
        counts = self.counts(start - lag, stop)
        damaged = self.railed(start - lag, stop) | self.gaps(start - lag, stop)[:, np.newaxis]
        return counts[lag:] - counts[:-lag], ~(damaged[lag:] | damaged[:-lag])

    def movement(self, samples: NDArray[np.intp]) -> Floats:
        """The half second up to each sample, without gravity: shape (n_samples, n_ages, 6)."""
        sums = self._sums[samples[:, np.newaxis] - self._first - self._ages]
        means = np.rint((sums[:, :-1] - sums[:, 1:]) / self._spans)
        movement: Floats = means[:, :-1] - means[:, -1:]
        return movement
