"""Whether a window's amplitude is like that of calibration."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._filtering.flags import FAINT, PAST_GOING_ON
from volistep_edge._filtering.kernels import available_kernels
from volistep_models._spec import ArtefactLimits

_NO_DOUBT = "", ""


class DoubtCheck:
    def __init__(self, limits: ArtefactLimits) -> None:
        if available_kernels()[0] == "numpy":
            from volistep_edge._filtering.twin import find_excesses
        else:
            from volistep_edge._filtering._kernel import find_excesses
        self._find_excesses = find_excesses
        sudden_uv = limits.sudden_uv or np.full(np.shape(limits.start_uv), np.inf)
        limits_uv = np.array([limits.start_uv, limits.going_on_uv, sudden_uv, limits.floor_uv], np.float64)
        self._limits_uv2 = np.square(limits_uv)
        self._going_on_gap_s = limits.going_on_gap_s

    def judge(self, power_uv2: NDArray[np.float64], fault: str = "", lost_s: float = 0.0) -> tuple[str, str]:
        """Return the reason for doubt while standing, and while walking. Either may be empty.

        How much was lost comes first, then what an electrode did (its `fault`), and then the amplitudes.

        Parameters
        ----------
        power_uv2 : C-contiguous, shape (2, n_bands + n_watch_bands, n_channels)
            Mean square over the whole window, and over its newest quarter.
        """
        found = self._find_excesses(power_uv2, self._limits_uv2)
        if not (found or fault or lost_s):
            return _NO_DOUBT
        # Imagery lowers the rhythms' power, so a dying electrode would look like the wish to walk.
        fault = fault or ("flat" if found & FAINT else "")
        doubt_going_on = fault or ("artefact" if found & PAST_GOING_ON else "")
        return (
            "gap" if lost_s else fault or "artefact",
            "gap" if lost_s > self._going_on_gap_s else doubt_going_on,
        )
