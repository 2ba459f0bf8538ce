"""Each channel's power in narrow bins, and its asymmetry between the hemispheres."""

import re
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import get_window
from sklearn.base import BaseEstimator, TransformerMixin

from volistep_training._estimators.covariance import batches

BINS_HZ = tuple((low_hz, low_hz + 3) for low_hz in range(8, 27, 2))
FLOOR_UV2 = 1e-6  # keeps a silent window finite
_MOST_PAIRS = 5
_ROWS_FROM_MOTOR_STRIP = ("C", "FC", "CP", "F", "P", "T", "FT", "TP", "PO", "AF", "O", "Fp")
_LEFT_ELECTRODE = re.compile(rf"({'|'.join(_ROWS_FROM_MOTOR_STRIP)})([13579])")


class BandPower(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """The log power of each channel in each of `BINS_HZ`, then (R - L) / (R + L) for each pair and bin.

    `X` has the shape of a graph's input, with one band that covers the bins.

    Attributes
    ----------
    waves_ : shape (n_samples, n_waves)
        Cosines and sines at each whole frequency, under a Hann window.
    bins_ : shape (n_waves, n_bins)
        Which waves each bin sums.
    right_, left_ : shape (n_channels * n_bins, n_pairs * n_bins)
        Pick each side's powers.
    """

    def __init__(self, channels: Sequence[str], rate_hz: float) -> None:
        self.channels = channels
        self.rate_hz = rate_hz

    def fit(self, X: NDArray[np.float32], y: object = None) -> Self:
        n_samples = X.shape[-1]
        lows_hz, highs_hz = np.array(BINS_HZ).T
        frequencies_hz = np.arange(lows_hz[0], highs_hz[-1] + 1)
        phases = 2 * np.pi * np.outer(np.arange(n_samples) / self.rate_hz, frequencies_hz)
        taper = get_window("hann", n_samples)
        taper *= np.sqrt(2 / (self.rate_hz * np.square(taper).sum()))  # to µV² in each hertz
        self.waves_ = taper[:, None] * np.hstack([np.cos(phases), np.sin(phases)])
        inside = (lows_hz <= frequencies_hz[:, None]) & (frequencies_hz[:, None] <= highs_hz)
        self.bins_ = np.tile(inside, (2, 1)).astype(np.float64)
        pairs = np.array(mirror_pairs(self.channels), dtype=np.intp).reshape(-1, 2)
        self.left_, self.right_ = (
            np.kron(np.eye(len(self.channels))[:, side], np.eye(len(BINS_HZ))) for side in pairs.T
        )
        return self

    def transform(self, X: NDArray[np.float32]) -> NDArray[np.float64]:
        binned = np.concatenate([np.square(batch @ self.waves_) @ self.bins_ for batch in batches(X)])
        power = binned.reshape(len(X), -1) + FLOOR_UV2
        right, left = power @ self.right_, power @ self.left_
        return np.hstack([np.log(power), (right - left) / (right + left)])


def mirror_pairs(channels: Sequence[str]) -> list[tuple[int, int]]:
    """Return the positions of up to five left and right twins, those nearest the motor strip first."""
    found = []
    for left, name in enumerate(channels):
        match = _LEFT_ELECTRODE.fullmatch(name)
        if match and (twin := f"{match[1]}{int(match[2]) + 1}") in channels:
            found.append((_ROWS_FROM_MOTOR_STRIP.index(match[1]), name, left, channels.index(twin)))
    return [(left, right) for *_, left, right in sorted(found)[:_MOST_PAIRS]]
