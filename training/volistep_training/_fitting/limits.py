"""Artefact limits from the amplitudes seen in calibration."""

import numpy as np
from numpy.typing import NDArray

from volistep_models._spec import ArtefactLimits, Table

# A percentile that a few artefacts in calibration cannot move, with room for the next run to differ.
_USUAL_PERCENTILE = 90
_START_OVER_USUAL = 2.5
_GOING_ON_OVER_START = 3.0
_FLOOR_OVER_QUIETEST = 0.25
_LONG_WINDOW_S = 2.0
_SUDDEN_OVER_MEDIAN = 5.5
_SUDDEN_BLINK_OVER_MEDIAN = 3.6
_UNSUDDEN_PERCENTILE = 80
_WALKING_PERCENTILE = 95
_GOING_ON_OVER_WALKING = 1.5
_MOST_WIDENING = 4.0  # past this, a walk that shook the headset loose would switch the doubt off
_GOING_ON_GAP_SHARE = 0.05


def fit_limits(
    power_uv2: NDArray[np.float64], walking_uv2: NDArray[np.float64] | None = None, window_s: float = 1.0
) -> ArtefactLimits:
    """Derive limits from sound windows. Those of assisted walking widen only the limits for going on.

    Parameters
    ----------
    power_uv2, walking_uv2 : shape (n_windows, 2, n_bands + n_watch_bands, n_channels)
        Mean square over each whole window, and over its newest quarter.
    """
    whole_uv, quarter_uv = np.sqrt(power_uv2).swapaxes(0, 1)
    start_uv = _START_OVER_USUAL * np.percentile(whole_uv, _USUAL_PERCENTILE, axis=0)
    going_on_uv = _GOING_ON_OVER_START * start_uv
    if walking_uv2 is not None:
        shaken_uv = np.percentile(np.sqrt(walking_uv2[:, 0]), _WALKING_PERCENTILE, axis=0)
        going_on_uv = np.clip(_GOING_ON_OVER_WALKING * shaken_uv, going_on_uv, _MOST_WIDENING * going_on_uv)
    return ArtefactLimits(
        start_uv=_table(start_uv),
        going_on_uv=_table(going_on_uv),
        floor_uv=_table(_FLOOR_OVER_QUIETEST * quarter_uv.min(axis=0)),
        going_on_gap_s=round(_GOING_ON_GAP_SHARE * max(window_s, 1), 3),
        sudden_uv=_table(_fit_sudden(quarter_uv)) if window_s >= _LONG_WINDOW_S else None,
    )


def _fit_sudden(quarter_uv: NDArray[np.float64]) -> NDArray[np.float64]:
    """The last band is the one that watches for blinks."""
    ratios = np.full((quarter_uv.shape[1], 1), _SUDDEN_OVER_MEDIAN)
    ratios[-1] = _SUDDEN_BLINK_OVER_MEDIAN
    limits_uv = ratios * np.median(quarter_uv, axis=0)
    # Among many channels some one is often over its limit, and most of calibration must still pass.
    room = np.percentile((quarter_uv / limits_uv).max(axis=(1, 2)), _UNSUDDEN_PERCENTILE)
    widened_uv: NDArray[np.float64] = limits_uv * max(1.0, room)
    return widened_uv


def _table(values: NDArray[np.float64]) -> Table:
    return tuple(tuple(float(f"{value:.4g}") for value in row) for row in values)
