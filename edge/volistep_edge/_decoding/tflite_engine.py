"""Runs a TFLite graph with ai-edge-litert or its forerunner, tflite-runtime. They share an interface."""

import contextlib
import math
import os
import tempfile
import threading
from collections.abc import Iterator
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError

_LAST_BUILT_FOR_NUMPY_1 = (2, 14)
_ANNOUNCEMENT = b"INFO: Created TensorFlow Lite XNNPACK delegate"
_STDERR = 2

_diverting = threading.Lock()


class TfliteEngine:
    def __init__(
        self, name: str, module: str, content: bytes, window: NDArray[np.float32], n_classes: int
    ) -> None:
        if name == "tflite-runtime":
            _require_fitting_numpy()
        library = import_module(module)
        self.name = name
        self._window, self._n_classes = window, n_classes
        with _without_announcement():
            interpreter = library.Interpreter(model_content=content, num_threads=1)
            interpreter.allocate_tensors()
        (source,), (result,) = interpreter.get_input_details(), interpreter.get_output_details()
        if tuple(result["shape"]) != (1, n_classes):
            raise ValueError(f"its output has the shape {result['shape']}, not [1 {n_classes}]")
        self._input, self._output = source["index"], result["index"]
        self._interpreter = interpreter

    def infer(self) -> list[float]:
        # Some of TFLite's operators clamp a NaN to a number, from which a confident answer would follow.
        if not math.isfinite(np.vdot(self._window, self._window)):
            return [math.nan] * self._n_classes
        # The interpreter owns its buffers, and refuses to run while anyone holds a view of them.
        interpreter = self._interpreter
        interpreter.set_tensor(self._input, self._window)
        interpreter.invoke()
        probabilities: list[float] = interpreter.get_tensor(self._output).tolist()[0]
        return probabilities


@contextlib.contextmanager
def _without_announcement() -> Iterator[None]:
    """XNNPACK announces itself from C, and no option silences it. All else that is written is passed on."""
    with _diverting, contextlib.ExitStack() as stack:
        try:
            stderr = stack.enter_context(os.fdopen(os.dup(_STDERR), "wb"))
            held = stack.enter_context(tempfile.TemporaryFile())
        except OSError:  # no standard error, or nowhere to write
            held = None
        if held is None:
            yield
            return
        os.dup2(held.fileno(), _STDERR)
        try:
            yield
        finally:
            os.dup2(stderr.fileno(), _STDERR)
            held.seek(0)
            stderr.writelines(line for line in held if not line.startswith(_ANNOUNCEMENT))


def _require_fitting_numpy() -> None:
    """Otherwise its import prints a page of warnings, and its first use raises a bare SystemError."""
    version = import_module("tflite_runtime").__version__
    if _release(version) <= _LAST_BUILT_FOR_NUMPY_1 and _release(np.__version__) >= (2, 0):
        raise InputError(
            f"tflite-runtime {version} was built for numpy 1, and cannot run under numpy {np.__version__}. "
            'Either pip install "numpy<2" or, on a 64-bit system, pip install ai-edge-litert.'
        )


def _release(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2])
