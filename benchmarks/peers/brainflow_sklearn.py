"""BrainFlow's filters keep no state, so each whole window is filtered afresh, as in its examples."""

import pickle
from pathlib import Path

import numpy as np
from brainflow.data_filter import DataFilter, DetrendOperations, FilterTypes
from numpy.typing import NDArray

from benchmarks.peers.job import BAND_HZ, CHANNELS, CHUNK_SAMPLES, FILTER_ORDER, RATE_HZ, WINDOW_SAMPLES


class Stack:
    def __init__(self, folder: Path) -> None:
        self._filters, self._lda = pickle.loads((folder / "parts.pickle").read_bytes())
        self._scale_uv = np.load(folder / "scale_uv.npy")[:, None]
        self._raw_uv = np.zeros((len(CHANNELS), WINDOW_SAMPLES))

    def decide(self, counts: NDArray[np.int32]) -> float:
        self._raw_uv[:, :-CHUNK_SAMPLES] = self._raw_uv[:, CHUNK_SAMPLES:]
        self._raw_uv[:, -CHUNK_SAMPLES:] = counts.T * self._scale_uv
        window_uv = self._raw_uv.copy()
        for trace in window_uv:
            DataFilter.detrend(trace, DetrendOperations.CONSTANT.value)
            DataFilter.perform_bandpass(
                trace, RATE_HZ, *BAND_HZ, FILTER_ORDER, FilterTypes.BUTTERWORTH.value, 0
            )
        powers = np.square(self._filters @ window_uv).mean(axis=1)
        return self._lda.predict_proba(np.log(powers)[None])[0, 1]
