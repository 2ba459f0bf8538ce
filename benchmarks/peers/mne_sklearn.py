"""scipy's streaming filter, then the pipeline of MNE's CSP example."""

import pickle
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import signal

from benchmarks.peers.job import BAND_HZ, CHANNELS, CHUNK_SAMPLES, FILTER_ORDER, RATE_HZ, WINDOW_SAMPLES


class Stack:
    def __init__(self, folder: Path) -> None:
        mne.set_log_level("ERROR")
        self._pipeline = pickle.loads((folder / "mne.pickle").read_bytes())
        self._scale_uv = np.load(folder / "scale_uv.npy")[:, None]
        self._sections = signal.butter(FILTER_ORDER, BAND_HZ, "bandpass", fs=RATE_HZ, output="sos")
        self._state = np.zeros((len(self._sections), len(CHANNELS), 2))
        self._window_uv = np.ones((len(CHANNELS), WINDOW_SAMPLES))

    def decide(self, counts: NDArray[np.int32]) -> float:
        filtered_uv, self._state = signal.sosfilt(self._sections, counts.T * self._scale_uv, zi=self._state)
        self._window_uv[:, :-CHUNK_SAMPLES] = self._window_uv[:, CHUNK_SAMPLES:]
        self._window_uv[:, -CHUNK_SAMPLES:] = filtered_uv
        return self._pipeline.predict_proba(self._window_uv[None])[0, 1]
