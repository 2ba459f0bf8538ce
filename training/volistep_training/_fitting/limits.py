"""Artefact limits from the amplitudes seen in calibration."""

import numpy as np
from numpy.typing import NDArray

from volistep_models._spec import ArtefactLimits, Table

# Blinks and movement; muscle. Each is watched where the rate allows.
WATCH_BANDS_HZ = ((1.0, 8.0), (30.0, 45.0))

# A percentile that a few artefacts in calibration cannot move, with room for the next run to differ.
_USUAL_PERCENTILE = 90
_START_OVER_USUAL = 2.5
_GOING_ON_OVER_START = 3.0
_FLOOR_OVER_QUIETEST = 0.25


def fit_limits(power_uv2: NDArray[np.float64]) -> ArtefactLimits:
    """Derive limits from sound windows.

    Parameters
    ----------
    power_uv2 : shape (n_windows, 2, n_bands + n_watch_bands, n_channels)
        Mean square over each whole window, and over its newest quarter.
    """
    whole_uv, quarter_uv = np.sqrt(power_uv2).swapaxes(0, 1)
    start_uv = _START_OVER_USUAL * np.percentile(whole_uv, _USUAL_PERCENTILE, axis=0)
    return ArtefactLimits(
        start_uv=_table(start_uv),
        going_on_uv=_table(_GOING_ON_OVER_START * start_uv),
        floor_uv=_table(_FLOOR_OVER_QUIETEST * quarter_uv.min(axis=0)),
    )


def _table(values: NDArray[np.float64]) -> Table:
    return tuple(tuple(float(f"{value:.4g}") for value in row) for row in values)
