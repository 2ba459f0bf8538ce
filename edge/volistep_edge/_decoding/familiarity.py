"""Whether the electrodes vary together as they did in calibration (after Barachant et al. 2013).

Closed eyes, bridged electrodes and one that picks up only noise all pass for imagery at ordinary amplitudes.
"""

import operator

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.matrices import covariances_of, squared_distances, whiten
from volistep_models._spec import Familiarity

_INTERVAL_MS = 200  # windows closer than this hold nearly the same signal, and share a judgement


class FamiliarityCheck:
    """Judges `window`, of shape (1, n_bands, n_channels, window_samples), which the caller refills."""

    def __init__(self, familiarity: Familiarity, window: NDArray[np.float32], hop_ms: int) -> None:
        self._window = window[0]
        self._whitening = np.array(familiarity.whitening)
        self._start_limit = familiarity.start_distance * familiarity.start_distance
        self._going_on_limit = familiarity.going_on_distance * familiarity.going_on_distance
        self._band_limits = [distance * distance for distance in familiarity.start_band_distances]
        self._interval_hops = max(1, _INTERVAL_MS // hop_ms)
        self._hops = 0
        self._doubts = "", ""

    def judge(self) -> tuple[str, str]:
        """Return the reason for doubt while standing, and while walking. Call it once for each window."""
        if self._hops % self._interval_hops == 0:
            self._doubts = self._measure()
        self._hops += 1
        return self._doubts

    def _measure(self) -> tuple[str, str]:
        try:
            squares = squared_distances(whiten(covariances_of(self._window), self._whitening)).tolist()
        except np.linalg.LinAlgError:
            return "unfamiliar", "unfamiliar"
        total = sum(squares)
        if total <= self._start_limit and all(map(operator.le, squares, self._band_limits)):
            return "", ""
        return "unfamiliar", "" if total <= self._going_on_limit else "unfamiliar"
