"""RCSP on an epoch's amplitude and on its instantaneous frequency, and the same as ONNX nodes."""

import itertools
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.signal import hilbert
from sklearn.base import BaseEstimator, TransformerMixin

from volistep_training._estimators.csp import POWER_FLOOR, RCSP
from volistep_training._export.converters import add_features
from volistep_training._export.onnx_graph import OnnxGraph

_INSTANTS = 48
_EDGE_SHARE = 0.1  # the transform wraps round, which spoils the epoch's ends
# Phase means nothing where the envelope vanishes. This share of the mean squared envelope tames it there.
_ENVELOPE_FLOOR_SHARE = 0.02
_SILENCE_UV2 = 1e-6

Floats = NDArray[np.float64]


def analytic_matrices(n_samples: int) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """From an epoch to its analytic signal, and to that signal's slope, each (n_samples, n_instants).

    The Hilbert transform of a fixed window is linear, so it needs no sample from outside, and no FFT.
    """
    edge = int(_EDGE_SHARE * n_samples)
    instants = np.unique(np.linspace(edge, n_samples - edge - 2, _INSTANTS).round().astype(np.intp))
    response = hilbert(np.eye(1, n_samples)[0])
    lags = instants - np.arange(n_samples)[:, None]
    before, after = response[lags % n_samples], response[(lags + 1) % n_samples]
    return (before + after) / 2, after - before


def instantaneous_frequency(epochs_uv: NDArray[Any]) -> Floats:
    """From shape (..., n_samples) to (..., n_instants), in about radians a sample.

    The phase's slope is Im(z'/z). Unlike an unwrapped angle it has no jumps for float32 to round across.
    """
    values, slopes = (epochs_uv @ matrix for matrix in analytic_matrices(epochs_uv.shape[-1]))
    squares = np.square(values.real) + np.square(values.imag)
    floor = _ENVELOPE_FLOOR_SHARE * squares.mean(axis=-1, keepdims=True) + _SILENCE_UV2
    frequency: Floats = (values.real * slopes.imag - values.imag * slopes.real) / (squares + floor)
    return frequency


class PairwiseRCSP(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Standardised log powers, from one RCSP for each pair of classes and each view of the epoch.

    Attributes
    ----------
    filters_ : two of shape (n_filters, n_channels)
        For the amplitude, and for the instantaneous frequency.
    """

    def __init__(self, n_components: int = 5) -> None:
        self.n_components = n_components

    def fit(self, X: NDArray[np.float32], y: NDArray[np.intp]) -> Self:
        """`X` has the shape (n_epochs, 1, n_channels, n_samples)."""
        views = _views(X)
        pairs = [np.isin(y, pair) for pair in itertools.combinations(np.unique(y), 2)]
        self.filters_ = [
            np.vstack([RCSP(self.n_components).fit(view[pair], y[pair]).filters_ for pair in pairs])
            for view in views
        ]
        logs = self._log_powers(views)
        self.mean_, self.scale_ = logs.mean(axis=0), np.maximum(logs.std(axis=0), 1e-3)
        return self

    def transform(self, X: NDArray[np.float32]) -> Floats:
        features: Floats = (self._log_powers(_views(X)) - self.mean_) / self.scale_
        return features

    def _log_powers(self, views: tuple[Floats, Floats]) -> Floats:
        powers = [
            np.square(rows @ view).mean(axis=2) for rows, view in zip(self.filters_, views, strict=True)
        ]
        logs: Floats = np.log(np.hstack(powers) + POWER_FLOOR)
        return logs


def _views(windows: NDArray[np.float32]) -> tuple[Floats, Floats]:
    epochs_uv = windows[:, 0].astype(np.float64)
    return epochs_uv, instantaneous_frequency(epochs_uv)


@add_features.register(PairwiseRCSP)
def _add_pairwise_powers(features: PairwiseRCSP, graph: OnnxGraph, window: str, n_samples: int) -> str:
    node, constant = graph.node, graph.constant
    values, slopes = analytic_matrices(n_samples)
    real, imaginary, real_slope, imaginary_slope = (
        node("MatMul", window, constant("hilbert", matrix))
        for matrix in (values.real, values.imag, slopes.real, slopes.imag)
    )
    squares = node("Add", node("Mul", real, real), node("Mul", imaginary, imaginary))
    floor = node("Mul", node("ReduceMean", squares, axes=[3]), constant("share", [_ENVELOPE_FLOOR_SHARE]))
    floor = node("Add", floor, constant("silence", [_SILENCE_UV2]))
    turning = node("Sub", node("Mul", real, imaginary_slope), node("Mul", imaginary, real_slope))
    frequency = node("Div", turning, node("Add", squares, floor))
    powers = []
    for rows, view, length in zip(features.filters_, (window, frequency), values.shape, strict=True):
        sources = node("MatMul", constant("spatial_filters", rows / np.sqrt(length)), view)
        powers.append(node("ReduceSumSquare", sources, axes=[1, 3], keepdims=0))
    logs = node("Log", node("Add", node("Concat", *powers, axis=1), constant("power_floor", [POWER_FLOOR])))
    centred = node("Sub", logs, constant("mean", features.mean_))
    return node("Div", centred, constant("scale", features.scale_))
