"""ezmsg's processors, called directly. A running graph would add its messaging."""

import pickle
from pathlib import Path

import numpy as np
from ezmsg.sigproc.butterworthfilter import ButterworthFilterTransformer
from ezmsg.sigproc.window import WindowTransformer
from ezmsg.util.messages.axisarray import AxisArray
from numpy.typing import NDArray

from benchmarks.peers.job import BAND_HZ, CHUNK_S, FILTER_ORDER, RATE_HZ, WINDOW_SAMPLES


class Stack:
    def __init__(self, folder: Path) -> None:
        self._filters, self._lda = pickle.loads((folder / "parts.pickle").read_bytes())
        self._scale_uv = np.load(folder / "scale_uv.npy")
        self._band_pass = ButterworthFilterTransformer(
            order=FILTER_ORDER, cuton=BAND_HZ[0], cutoff=BAND_HZ[1], coef_type="sos"
        )
        self._windows = WindowTransformer(
            newaxis="win",
            window_dur=WINDOW_SAMPLES / RATE_HZ,
            window_shift=CHUNK_S,
            zero_pad_until="shift",
            buffer_update_strategy="on_demand",
        )
        self._time_s = 0.0

    def decide(self, counts: NDArray[np.int32]) -> float:
        axes = {"time": AxisArray.TimeAxis(fs=RATE_HZ, offset=self._time_s)}
        self._time_s += CHUNK_S
        chunk = AxisArray(counts * self._scale_uv, dims=["time", "ch"], axes=axes)
        window_uv = self._windows(self._band_pass(chunk)).data[-1]
        powers = np.square(window_uv @ self._filters.T).mean(axis=0)
        return self._lda.predict_proba(np.log(powers)[None])[0, 1]
