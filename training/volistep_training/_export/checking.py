"""No graph leaves here unless onnxruntime agrees with the decoder that it came from."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.onnx_engine import open_session
from volistep_edge._errors import RunError
from volistep_models._spec import GRAPH_INPUT, GRAPH_OUTPUT
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._export.converters import convert

TOLERANCE = 1e-4
_BATCH_WINDOWS = 256


def export_checked(decoder: CalibratedDecoder, windows: NDArray[np.float32]) -> tuple[bytes, float]:
    """Return the ONNX model, and the most that it changes a probability.

    Parameters
    ----------
    windows : shape (n_windows, n_bands, n_channels, n_samples)
        All that the decoder was fitted on.
    """
    content = convert(decoder, windows.shape[1:])
    return content, check_graph(content, decoder.predict_proba, windows)


def check_graph(
    content: bytes,
    predict: Callable[[NDArray[np.float32]], NDArray[np.float64]],
    windows: NDArray[np.float32],
) -> float:
    """Return the most that the graph's probabilities differ from those of `predict`, if that is tolerable."""
    session = open_session(content)
    differences = [
        np.abs(session.run([GRAPH_OUTPUT], {GRAPH_INPUT: batch})[0] - predict(batch)).max()
        for batch in np.split(windows, range(_BATCH_WINDOWS, len(windows), _BATCH_WINDOWS))
    ]
    difference = float(np.max(differences))
    if not difference <= TOLERANCE:  # true for NaN too
        raise RunError(
            f"The exported graph differs from the fitted pipeline by {difference:.2g} in a probability, past "
            f"the limit of {TOLERANCE:g}, so no model was written. Try another --pipeline, and report this."
        )
    return difference
