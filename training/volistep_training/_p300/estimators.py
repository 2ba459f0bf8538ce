"""A linear reading of an epoch's waveform."""

from typing import Self

import numpy as np
from numpy.typing import NDArray
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from volistep_training._p300.pipelines import P300Pipeline

_BIN_RATE_HZ = 32
_RANK_TOLERANCE = 1e-10
_LEAST_SHRINKAGE = 1e-3  # an average reference leaves one direction with no variance

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class ErpDecoder:
    """Bins in time, then spatial filters, levelling and LDA, as far as the pipeline has them.

    Attributes
    ----------
    bins_ : shape (window_samples, n_bins)
    filters_ : shape (n_sources, n_channels)
        The reference included.
    loudness_ : shape (n_sources * n_bins,), or None
        The squared features times this give an epoch's power, which is near 1 for a usual one.
    weights_ : shape (n_sources * n_bins,)
    """

    def __init__(self, pipeline: P300Pipeline, *, average_reference: bool = False) -> None:
        self.pipeline = pipeline
        self.average_reference = average_reference

    def fit(self, epochs_uv: NDArray[np.float32], is_target: Mask) -> Self:
        """`epochs_uv` has the shape (n_epochs, n_channels, window_samples)."""
        pipeline, (_, n_channels, n_samples) = self.pipeline, epochs_uv.shape
        self.bins_ = bin_matrix(n_samples, round(pipeline.window_s * _BIN_RATE_HZ))
        self.filters_ = np.eye(n_channels) - self.average_reference / n_channels
        binned = epochs_uv @ self.bins_
        if pipeline.xdawn_filters:
            self.filters_ = xdawn(self.filters_ @ binned, is_target, pipeline.xdawn_filters) @ self.filters_
        sources = self.filters_ @ binned
        self.loudness_: Floats | None = None
        if pipeline.levels_epochs:
            usual_uv2 = np.median(np.square(sources).mean(axis=2), axis=0)
            self.loudness_ = np.repeat(1 / usual_uv2 / sources[0].size, sources.shape[2])
        features = self._levelled(sources)
        if pipeline.toeplitz:
            self.weights_ = toeplitz_lda(features.reshape(sources.shape), is_target).ravel()
        else:
            lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(features, is_target)
            self.weights_ = lda.coef_[0]
        scores = features @ self.weights_
        self.bias_ = -float(scores[is_target].mean() + scores[~is_target].mean()) / 2
        return self

    def decision_function(self, epochs_uv: NDArray[np.float32]) -> Floats:
        scores: Floats = self._levelled(self.filters_ @ (epochs_uv @ self.bins_)) @ self.weights_ + self.bias_
        return scores

    def _levelled(self, sources: Floats) -> Floats:
        """Turn a loud epoch down, so that a blink neither steers the fit nor outvotes other flashes.

        All channels share one gain, which keeps the cancelling of noise between them exact.
        """
        features = sources.reshape(len(sources), -1)
        if self.loudness_ is None:
            return features
        levelled: Floats = features / np.sqrt(1 + np.square(features) @ self.loudness_)[:, None]
        return levelled


def bin_matrix(n_samples: int, n_bins: int) -> Floats:
    """Averages of equal stretches. A sample on an edge is shared."""
    edges, starts = np.linspace(0, n_samples, n_bins + 1), np.arange(n_samples)[:, None]
    overlaps = np.minimum(starts + 1, edges[1:]) - np.maximum(starts, edges[:-1])
    bins: Floats = overlaps.clip(min=0) * n_bins / n_samples
    return bins


def xdawn(epochs: Floats, is_target: Mask, n_filters: int) -> Floats:
    """The filters in which the mean target response has the largest share of power (Rivet et al. 2009).

    From `epochs` of shape (n_epochs, n_channels, n_times) to at most `n_filters` rows of n_channels.
    """
    powers, axes = np.linalg.eigh(np.atleast_2d(np.cov(np.hstack(list(epochs)))))
    kept = powers > _RANK_TOLERANCE * powers[-1]
    whitening = (axes[:, kept] / np.sqrt(powers[kept])).T
    _, rotation = np.linalg.eigh(np.atleast_2d(np.cov(whitening @ epochs[is_target].mean(axis=0))))
    filters: Floats = rotation.T[::-1][:n_filters] @ whitening
    return filters


def toeplitz_lda(epochs: Floats, is_target: Mask) -> Floats:
    """LDA whose noise is the same throughout the epoch (after Sosulski and Tangermann 2022).

    Covariance then depends only on the lag, so far fewer epochs estimate it. Long lags are tapered, and the
    whole is shrunk by Ledoit and Wolf's rule. From (n_epochs, n_channels, n_times) to (n_channels, n_times).
    """
    n_epochs, n_channels, n_times = epochs.shape
    target, nontarget = epochs[is_target].mean(axis=0), epochs[~is_target].mean(axis=0)
    noise = epochs - np.where(is_target[:, None, None], target, nontarget)
    scales = noise.std(axis=(0, 2))[:, None]
    flat = (noise / scales).reshape(n_epochs, -1)
    sample = (flat.T @ flat / n_epochs).reshape(n_channels, n_times, n_channels, n_times)
    lags = np.arange(1 - n_times, n_times)
    by_lag = np.array([sample.trace(lag, 1, 3) * (n_times - abs(lag)) / n_times**2 for lag in lags])
    times = np.arange(n_times)
    covariance = by_lag[times - times[:, None] + n_times - 1].transpose(2, 0, 3, 1).reshape(target.size, -1)
    shrinkage = max(ledoit_wolf_shrinkage(flat, assume_centered=True), _LEAST_SHRINKAGE)
    covariance = (1 - shrinkage) * covariance + shrinkage * np.eye(target.size)
    weights = np.linalg.solve(covariance, ((target - nontarget) / scales).ravel())
    unscaled: Floats = weights.reshape(target.shape) / scales
    return unscaled
