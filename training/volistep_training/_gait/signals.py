"""Evenly sampled signals, in which NaN marks what is missing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from volistep_edge._recordings.gaps import gap_spans

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Sampled:
    """`values` has the shape (n_samples, n_columns), and its first row is at `start_s`."""

    values: Array
    rate_hz: float
    start_s: float = 0.0

    @property
    def times_s(self) -> Array:
        return self.start_s + np.arange(len(self.values)) / self.rate_hz


def blur(values: Array, width_samples: float) -> Array:
    """Smooth along the first axis with a Gaussian, which neither delays nor rings."""
    smooth: Array = gaussian_filter1d(values, width_samples, axis=0, mode="nearest")
    return smooth


def slope(values: Array, width_samples: float) -> Array:
    """The change from one sample to the next, after `blur`."""
    change: Array = np.gradient(blur(values, width_samples), axis=0)
    return change


def bridge(values: Array, longest_samples: float) -> Array:
    """Fill short holes with straight lines along the first axis. Longer ones and the ends stay NaN."""
    columns = values.reshape(len(values), -1).copy()
    for column in columns.T:
        missing = ~np.isfinite(column)
        if missing.all() or not missing.any():
            column[missing] = np.nan
            continue
        column[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), column[~missing])
        for start, stop in gap_spans(missing):
            if stop - start > longest_samples or start == 0 or stop == len(column):
                column[start:stop] = np.nan
    return columns.reshape(values.shape)


def whole_stretches(values: Array, shortest_samples: float) -> list[slice]:
    """The runs of rows without NaN that are long enough to analyse."""
    present = np.asarray(np.isfinite(values.reshape(len(values), -1)).all(axis=1))
    return [slice(*span) for span in gap_spans(present) if span[1] - span[0] >= max(shortest_samples, 3)]


def summit(signal: Array, index: int) -> float:
    """Place a local maximum between samples, by the parabola through it and its neighbours."""
    if not 0 < index < len(signal) - 1:
        return float(index)
    before, top, after = signal[index - 1 : index + 2]
    bend = before - 2 * top + after
    return index + (float(np.clip((before - after) / (2 * bend), -0.5, 0.5)) if bend < 0 else 0.0)


def neighbours(positions: NDArray[np.intp] | Array, reach: float) -> list[slice]:
    """For each of some rising positions, those within `reach` of it."""
    firsts = np.searchsorted(positions, positions - reach)
    lasts = np.searchsorted(positions, positions + reach, side="right")
    return [slice(first, last) for first, last in zip(firsts, lasts, strict=True)]


def principal_axis(vectors: Array) -> Array:
    """The unit vector along which rows of shape (n, n_axes) lie furthest from zero. Its sign is arbitrary."""
    known = vectors[np.isfinite(vectors).all(axis=1)]
    axis: Array = np.linalg.eigh(known.T @ known)[1][:, -1]
    return axis


def crossing(signal: Array, index: int, level: float) -> float:
    """Where the line from sample `index` to the next meets `level`, kept between the two."""
    change = signal[index + 1] - signal[index]
    return float(index + (np.clip((level - signal[index]) / change, 0, 1) if change else 0))


def mean_of_known(values: Array, axis: int) -> Array:
    """As `np.nanmean`, without its warning where nothing is known."""
    counts = np.isfinite(values).sum(axis=axis)
    mean: Array = np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)
    return mean
