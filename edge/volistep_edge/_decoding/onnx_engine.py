"""Runs an ONNX graph with onnxruntime."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_models._spec import GRAPH_INPUT, GRAPH_OUTPUT

_LOG_ONLY_FATAL = 4


def import_onnxruntime() -> Any:
    """The only way that we import onnxruntime, whose telemetry is on unless it is told otherwise first."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    return onnxruntime


def open_session(content: bytes) -> Any:
    """Load a graph on one thread that does not spin: the graphs are tiny, and the Pi has other work."""
    onnxruntime = import_onnxruntime()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = _LOG_ONLY_FATAL
    return onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])


class OnnxEngine:
    """A graph bound once to its input and output arrays, so that a decision copies nothing."""

    name = "onnxruntime"

    def __init__(self, content: bytes, window: NDArray[np.float32], n_classes: int) -> None:
        self._window = window  # onnxruntime holds only its address
        output = np.zeros((1, n_classes), dtype=np.float32)
        self._probabilities = output[0]
        self._session = open_session(content)
        self._binding = self._session.io_binding()
        self._binding.bind_input(GRAPH_INPUT, "cpu", 0, np.float32, window.shape, window.ctypes.data)
        self._binding.bind_output(GRAPH_OUTPUT, "cpu", 0, np.float32, output.shape, output.ctypes.data)

    def infer(self) -> list[float]:
        self._session.run_with_iobinding(self._binding)
        probabilities: list[float] = self._probabilities.tolist()
        return probabilities
