"""One spatial filter for each frequency band."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin, clone


class PerBand(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fits a copy of `transformer` to each band, and joins their features band after band.

    `X` has the shape of a graph's input, (n_windows, n_bands, n_channels, n_samples).
    """

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer

    def fit(self, X: NDArray[np.float32], y: NDArray[np.intp]) -> Self:
        self.transformers_ = [clone(self.transformer).fit(band, y) for band in X.swapaxes(0, 1)]
        return self

    def transform(self, X: NDArray[np.float32]) -> NDArray[np.float64]:
        pairs = zip(self.transformers_, X.swapaxes(0, 1), strict=True)
        return np.hstack([transformer.transform(band) for transformer, band in pairs])
