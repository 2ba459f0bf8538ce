"""A window as a short sequence, which the LSTM and the linear baseline both read."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_models._spec import MAX_RATE_HZ, Windowing
from volistep_training._filter_design import design_band

BANDS_HZ = ((1.0, 10.0), (8.0, 13.0), (13.0, 30.0))  # the potentials, then the rhythms
WINDOW_S = 1.1
HOP_MS = 50  # a double support lasts only 100 to 300 ms
FLOOR_UV2 = 0.01

_FRAME_S = 0.05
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


def to_frames(windows_uv: NDArray[np.float32], size: int) -> NDArray[np.float32]:
    """The mean of the first band and the log power of the others, over each `size` samples.

    Parameters
    ----------
    windows_uv : shape (n_windows, n_bands, n_channels, n_frames * size)

    Returns
    -------
    shape (n_windows, n_frames, n_bands * n_channels)
    """
    pieces = windows_uv.reshape(*windows_uv.shape[:3], -1, size)
    potentials = pieces[:, :1].mean(axis=4)
    rhythms = np.log(np.square(pieces[:, 1:]).mean(axis=4) + np.float32(FLOOR_UV2))
    features: NDArray[np.float32] = np.concatenate([potentials, rhythms], axis=1)
    return features.reshape(len(features), -1, features.shape[3]).swapaxes(1, 2)
