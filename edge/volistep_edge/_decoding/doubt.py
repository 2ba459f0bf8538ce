"""Whether a window's amplitude is like that of calibration."""

import numpy as np
from numpy.typing import NDArray

from volistep_models._spec import ArtefactLimits


class DoubtCheck:
    def __init__(self, limits: ArtefactLimits) -> None:
        self._thresholds_uv2 = np.square(np.array([limits.start_uv, limits.floor_uv]))
        self._sudden_uv2 = None if limits.sudden_uv is None else np.square(np.array(limits.sudden_uv))
        self._going_on_uv2 = np.square(np.array(limits.going_on_uv))
        self._above = np.zeros(self._thresholds_uv2.shape, dtype=np.bool_)
        self._above[1] = True
        self._all_well = self._above.tobytes()
        self._going_on_gap_s = limits.going_on_gap_s

    def judge_with_damage(self, power_uv2: NDArray[np.float64], fault: str, lost_s: float) -> tuple[str, str]:
        """As `judge`, with what an electrode did and how much was lost taking precedence."""
        doubt, doubt_going_on = (fault, fault) if fault else self.judge(power_uv2)
        return "gap" if lost_s else doubt, "gap" if lost_s > self._going_on_gap_s else doubt_going_on

    def judge(self, power_uv2: NDArray[np.float64]) -> tuple[str, str]:
        """Return the reason for doubt while standing, and while walking. Either may be empty.

        Parameters
        ----------
        power_uv2 : shape (2, n_bands + n_watch_bands, n_channels)
            Mean square over the whole window, and over its newest quarter.
        """
        np.greater(power_uv2, self._thresholds_uv2, out=self._above)
        if self._above.tobytes() == self._all_well:  # quicker than any() and all()
            is_sudden = self._sudden_uv2 is not None and (power_uv2[1] > self._sudden_uv2).any()
            return "artefact" if is_sudden else "", ""
        # Imagery lowers the rhythms' power, so a dying electrode would look like the wish to walk.
        if not self._above[1].all():
            return "flat", "flat"
        return "artefact", "artefact" if (power_uv2[0] > self._going_on_uv2).any() else ""
