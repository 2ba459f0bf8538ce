"""A window as a short sequence, which the LSTM and the linear baseline both read."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_models._spec import MAX_RATE_HZ, Windowing
from volistep_training._filter_design import design_band

BANDS_HZ = ((1.0, 10.0), (8.0, 13.0), (13.0, 20.0), (20.0, 30.0))  # the potentials, then the rhythms
WINDOW_S = 1.1
HOP_MS = 50  # a double support lasts only 100 to 300 ms

_FRAME_S = 0.05
_RIDGE_SHARE = 1e-3  # an average reference leaves one direction empty
_FILTER_ORDER = 2  # a steeper filter is later, and the phase is wanted now


def frame_samples(rate_hz: float) -> int:
    return max(1, round(_FRAME_S * rate_hz))


def design_windowing(channels: tuple[str, ...], rate_hz: float) -> Windowing:
    """The window is a whole number of frames."""
    least_hz = 2 * BANDS_HZ[-1][1]
    if not least_hz < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"The recordings are sampled at {rate_hz:g} Hz. "
            f"The phase decoder needs over {least_hz:g} Hz, and at most {MAX_RATE_HZ} Hz."
        )
    size = frame_samples(rate_hz)
    bands = tuple(design_band(*edges_hz, rate_hz, order=_FILTER_ORDER) for edges_hz in BANDS_HZ)
    return Windowing(channels, rate_hz, bands, (), size * round(WINDOW_S * rate_hz / size), HOP_MS)


def whitening_of(covariances_uv2: NDArray[np.float64]) -> NDArray[np.float32]:
    """Takes out what electrodes share, in each band. Both have shape (n_bands, n_channels, n_channels)."""
    powers, directions = np.linalg.eigh(covariances_uv2)
    powers += _RIDGE_SHARE * powers.mean(axis=1, keepdims=True)
    return np.asarray(directions / np.sqrt(powers)[:, None] @ directions.swapaxes(1, 2), np.float32)


def to_frames(
    windows_uv: NDArray[np.float32], whitening: NDArray[np.float32], size: int
) -> NDArray[np.float32]:
    """Whiten, then take the first band's mean and the others' root mean square over each `size` samples.

    Parameters
    ----------
    windows_uv : shape (n_windows, n_bands, n_channels, n_frames * size)

    Returns
    -------
    shape (n_windows, n_frames, n_bands * n_channels)
    """
    pieces = (whitening @ windows_uv).reshape(*windows_uv.shape[:3], -1, size)
    potentials = pieces[:, :1].mean(axis=4)
    rhythms = np.sqrt(np.square(pieces[:, 1:]).mean(axis=4))
    features: NDArray[np.float32] = np.concatenate([potentials, rhythms], axis=1)
    return features.reshape(len(features), -1, features.shape[3]).swapaxes(1, 2)
