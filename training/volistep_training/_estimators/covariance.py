"""Spatial covariances. Trials are taken to be band-passed, so no mean is removed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.matrices import covariances_of

_BATCH_TRIALS = 64
_FLAT_VARIANCE = 1e-12  # of the strongest channel's
# A weaker direction is rounding noise, and a filter that amplified it would not survive float32.
_RANK_TOLERANCE = 1e-6


def batches(X: NDArray[Any]) -> Iterator[NDArray[np.float64]]:
    """Yield a few trials at a time in double precision, which spares a copy of them all."""
    for start in range(0, len(X), _BATCH_TRIALS):
        yield X[start : start + _BATCH_TRIALS].astype(np.float64, copy=False)


def band_covariances(X: NDArray[np.float32]) -> NDArray[np.float64]:
    """From shape (n_windows, ..., n_channels, n_samples) to (n_windows, ..., n_channels, n_channels)."""
    return np.concatenate([covariances_of(batch) for batch in batches(X)])


def ledoit_wolf(X: NDArray[np.float64], empirical: NDArray[np.float64]) -> NDArray[np.float64]:
    """Shrink each trial's `empirical` covariance towards a multiple of the identity (Ledoit and Wolf 2004).

    This is `sklearn.covariance.ledoit_wolf` with `assume_centered`, for all trials at once.
    """
    _, n_channels, n_samples = X.shape
    level = np.einsum("tcc->t", empirical) / n_channels
    norm = np.einsum("tcd,tcd->t", empirical, empirical)
    distance = norm - n_channels * level**2
    error = (np.square(np.einsum("tcs,tcs->ts", X, X)).mean(axis=1) - norm) / n_samples
    share = np.divide(error, distance, out=np.zeros_like(error), where=distance > 0).clip(0, 1)
    shrunk: NDArray[np.float64] = empirical * (1 - share)[:, None, None]
    diagonal = np.arange(n_channels)
    shrunk[:, diagonal, diagonal] += (share * level)[:, None]
    return shrunk


def signal_subspace(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return rows, shape (rank, n_channels), that span the directions in which there is signal."""
    variances = covariance.diagonal()
    live = variances > _FLAT_VARIANCE * variances.max()
    # Judged on correlations, so that one loud electrode does not make the others look empty.
    scales = np.divide(1, np.sqrt(variances), out=np.zeros_like(variances), where=live)
    strengths, directions = np.linalg.eigh(covariance * np.outer(scales, scales))
    basis: NDArray[np.float64] = directions[:, strengths > _RANK_TOLERANCE * strengths[-1]].T * scales
    return basis


def whitener_within(basis: NDArray[np.float64], covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return rows in the span of `basis`, and of its shape, that turn `covariance` into the identity."""
    return np.asarray(np.linalg.solve(np.linalg.cholesky(basis @ covariance @ basis.T), basis))


def patterns_of(filters: NDArray[np.float64], covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """How each filter's source appears at the electrodes. Both have shape (n_filters, n_channels)."""
    return np.asarray(np.linalg.solve(filters @ covariance @ filters.T, filters @ covariance))
