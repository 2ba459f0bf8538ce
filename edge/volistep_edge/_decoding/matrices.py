"""The little of covariance geometry that the runtime needs. Leading axes are kept throughout."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Added to whitened powers, so that a direction without signal lies far off, yet not infinitely far.
_POWER_FLOOR = 0.01


def products_of(windows: NDArray[Any]) -> NDArray[np.float64]:
    """From shape (..., n_channels, n_samples) to (..., n_channels, n_channels)."""
    precise = windows.astype(np.float64)
    products: NDArray[np.float64] = precise @ precise.swapaxes(-1, -2)
    return products


def covariances_of(windows: NDArray[Any]) -> NDArray[np.float64]:
    """The mean products of band-passed windows."""
    products = products_of(windows)
    products /= windows.shape[-1]
    return products


def whiten(covariances: NDArray[np.float64], whitening: NDArray[np.float64]) -> NDArray[np.float64]:
    return whitening @ covariances @ whitening.swapaxes(-1, -2)


def map_eigenvalues(
    matrices: NDArray[np.float64], function: Callable[[NDArray[np.float64]], NDArray[np.float64]]
) -> NDArray[np.float64]:
    """Apply a function, such as the logarithm, to symmetric matrices."""
    values, vectors = np.linalg.eigh(matrices)
    mapped: NDArray[np.float64] = (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
    return mapped


def log_powers(whitened: NDArray[np.float64]) -> NDArray[np.float64]:
    """From shape (..., rank, rank) to (..., rank). Their norm is the distance from the identity."""
    logs: NDArray[np.float64] = np.log(np.abs(np.linalg.eigvalsh(whitened)) + _POWER_FLOOR)
    return logs
