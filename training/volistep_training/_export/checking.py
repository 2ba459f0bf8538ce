"""No graph leaves here unless a real engine agrees with the decoder that it came from."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.engine import choose_library, load_graph
from volistep_edge._errors import RunError
from volistep_models._file import kind_of
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._export.converters import convert

TOLERANCE = 1e-4
_BATCH_WINDOWS = 256


def export_checked(
    decoder: CalibratedDecoder, windows: NDArray[np.float32], kind: str = "onnx"
) -> tuple[bytes, float]:
    """Return the graph, and the most that it changes a probability.

    Parameters
    ----------
    windows : shape (n_windows, n_bands, n_channels, n_samples)
        All that the decoder was fitted on.
    """
    content = as_kind(convert(decoder, windows.shape[1:]), kind)
    return content, check_graph(content, decoder.predict_proba, windows)


def as_kind(onnx_content: bytes, kind: str) -> bytes:
    if kind == "onnx":
        return onnx_content
    from volistep_training._export.tflite import translate  # it needs an extra

    return translate(onnx_content)


def check_graph(
    content: bytes,
    predict: Callable[[NDArray[np.float32]], NDArray[np.float64]],
    windows: NDArray[np.float32],
) -> float:
    """Return the most that the graph's probabilities differ from those of `predict`, if that is tolerable."""
    batches = np.split(windows, range(_BATCH_WINDOWS, len(windows), _BATCH_WINDOWS))
    expected = np.concatenate([predict(batch) for batch in batches])
    difference = float(np.abs(run_graph(content, windows, expected.shape[1]) - expected).max())
    if not difference <= TOLERANCE:  # true for NaN too
        raise RunError(
            f"The exported graph differs from the fitted pipeline by {difference:.2g} in a probability, past "
            f"the limit of {TOLERANCE:g}, so no model was written. Try another --pipeline, and report this."
        )
    return difference


def run_graph(content: bytes, windows: NDArray[np.float32], n_classes: int) -> NDArray[np.float64]:
    """Return shape (n_windows, n_classes), one window at a time, just as the runtime would."""
    window = np.zeros((1, *windows.shape[1:]), np.float32)
    library = choose_library(kind_of(content) or "", "The exported graph")
    engine = load_graph(library, content, window, n_classes)
    probabilities = np.empty((len(windows), n_classes))
    for index, each in enumerate(windows):
        window[0] = each
        probabilities[index] = engine.infer()
    return probabilities
