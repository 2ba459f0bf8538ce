"""Whether the electrodes vary together as they did in calibration (after Barachant et al. 2013).

Closed eyes, bridged electrodes and one that picks up only noise all pass for imagery at ordinary amplitudes.
"""

import operator
import sys

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.covariance import SlidingCovariance
from volistep_edge._decoding.matrices import log_powers, whiten
from volistep_models._spec import Familiarity

ALL_NEW = sys.maxsize


class FamiliarityCheck:
    """Judges `window`, of shape (1, n_bands, n_channels, window_samples), which the caller refills."""

    def __init__(self, familiarity: Familiarity, window: NDArray[np.float32]) -> None:
        self._covariance = SlidingCovariance(window[0])
        self._whitening = np.array(familiarity.whitening)
        self._start_limits = [distance * distance for distance in familiarity.start_distances]
        self._going_on_limits = [distance * distance for distance in familiarity.going_on_distances]

    def judge(self, new_samples: int = ALL_NEW) -> tuple[str, str]:
        """Return the reason for doubt while standing, and while walking. Either may be empty.

        `new_samples` is how far the window has slid since the last call.
        """
        try:
            logs = log_powers(whiten(self._covariance.slide(new_samples), self._whitening))
        except np.linalg.LinAlgError:
            return "unfamiliar", "unfamiliar"
        in_bands = np.add.reduce(logs * logs, axis=1).tolist()
        squares = [sum(in_bands), *in_bands]
        if all(map(operator.le, squares, self._start_limits)):
            return "", ""
        # Footfalls only add signal. So what is missing, as between bridged electrodes, gets no wider limit.
        missing = np.square(np.minimum(logs, 0)).sum()
        may_go_on = missing <= self._start_limits[0] and all(map(operator.le, squares, self._going_on_limits))
        return "unfamiliar", "" if may_go_on else "unfamiliar"
