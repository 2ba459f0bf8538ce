"""A tight loop: scipy's streaming filter, and Volistep's own graph on one thread with its arrays bound."""

import os

os.environ["ORT_DISABLE_TELEMETRY"] = "1"

from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import NDArray
from scipy import signal

from benchmarks.peers.job import BAND_HZ, CHANNELS, CHUNK_SAMPLES, FILTER_ORDER, RATE_HZ, WINDOW_SAMPLES


class Stack:
    def __init__(self, folder: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._session = onnxruntime.InferenceSession(
            folder / "model.onnx", options, providers=["CPUExecutionProvider"]
        )
        self._scale_uv = np.load(folder / "scale_uv.npy")[:, None]
        self._sections = signal.butter(FILTER_ORDER, BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
        self._state = np.zeros((len(self._sections), len(CHANNELS), 2))
        self._window_uv = np.ones((len(CHANNELS), WINDOW_SAMPLES), np.float32)
        self._output = np.zeros((1, 2), np.float32)
        self._binding = self._session.io_binding()
        shape, address = (1, 1, *self._window_uv.shape), self._window_uv.ctypes.data
        self._binding.bind_input("window", "cpu", 0, np.float32, shape, address)
        self._binding.bind_output("probabilities", "cpu", 0, np.float32, (1, 2), self._output.ctypes.data)

    def decide(self, counts: NDArray[np.int32]) -> float:
        filtered_uv, self._state = signal.sosfilt(self._sections, counts.T * self._scale_uv, zi=self._state)
        self._window_uv[:, :-CHUNK_SAMPLES] = self._window_uv[:, CHUNK_SAMPLES:]
        self._window_uv[:, -CHUNK_SAMPLES:] = filtered_uv
        self._session.run_with_iobinding(self._binding)
        return self._output[0, 1]
