"""What calibration looked like: how far a window may lie from it, and the rest to recentre on."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.matrices import log_powers, whiten
from volistep_models._spec import Familiarity, Recentring, Table
from volistep_training._estimators.tangent import fit_whitening, inverse_root, signal_basis

# In robust standard deviations of the log distance.
_START_SPREADS = 3.0
_START_SPREADS_OF_ONE_BAND = 2.0  # its distance is noisier, so a stranger stands out less
_START_BAND_SPREADS = 5.0
_GOING_ON_SPREADS = 8.0
_CLASS_SPREADS = 2.0
_GOING_ON_OVER_START_IN_A_BAND = 1.15
_SPREAD_OVER_MAD = 1.4826
_LEAST_SPREAD = 0.035  # over many channels, windows agree more closely than runs do

_WALKING_PERCENTILE = 95
_WALKING_ROOM = 1.15
_MOST_WIDENING = 2.0  # past this, a walk that shook the headset loose would switch the doubt off

_BASELINE_S = 30.0
_IGNORED_RATIO = 1.22  # a baseline this short misses rest's mean power by about as much
_LARGEST_RATIO = 4.0


def log_distances(whitened: NDArray[np.float64]) -> NDArray[np.float64]:
    """From (n_windows, n_bands, rank, rank) to (n_windows, 1 + n_bands): over all bands, then in each."""
    squares = np.square(log_powers(whitened)).sum(axis=2)
    logs: NDArray[np.float64] = np.log(np.column_stack([squares.sum(axis=1), squares]) + 1e-9) / 2
    return logs


def centre_and_spread(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return shape (2, n_columns). A few artefacts move neither."""
    centre = np.median(logs, axis=0)
    spread = _SPREAD_OVER_MAD * np.median(np.abs(logs - centre), axis=0)
    return np.array([centre, np.maximum(spread, _LEAST_SPREAD)])


def as_familiarity(
    whitening: NDArray[np.float64],
    centre: NDArray[np.float64],
    spread: NDArray[np.float64],
    least_start: NDArray[np.float64] | float = -np.inf,
    shaken: NDArray[np.float64] | float = -np.inf,
) -> Familiarity:
    """All but `whitening` are log distances, shape (1 + n_bands,). Walking reaches `shaken`."""
    overall = _START_SPREADS if len(whitening) > 1 else _START_SPREADS_OF_ONE_BAND
    spreads = np.append(overall, np.full(len(whitening), _START_BAND_SPREADS))
    start = np.maximum(centre + spreads * spread, least_start)
    going_on = start + np.log(_GOING_ON_OVER_START_IN_A_BAND)
    going_on[0] = max(going_on[0], centre[0] + _GOING_ON_SPREADS * spread[0])
    going_on = np.clip(shaken + np.log(_WALKING_ROOM), going_on, going_on + np.log(_MOST_WIDENING))
    return Familiarity(as_tables(whitening), tuple(np.exp(start).tolist()), tuple(np.exp(going_on).tolist()))


def fit_familiarity(
    covariances: NDArray[np.float64], labels: NDArray[np.intp], walking: NDArray[np.float64] | None = None
) -> Familiarity:
    """Fit on ordinary windows. Those of assisted `walking` widen only the limit for going on.

    Parameters
    ----------
    covariances, walking : shape (n_windows, n_bands, n_channels, n_channels)
    labels : shape (n_windows,)
    """
    whitening = fit_whitening(covariances[::4])
    logs = log_distances(whiten(covariances, whitening))
    centre, spread = centre_and_spread(logs)
    # Strong imagery among much rest lies far from the mean, and is no stranger for that.
    of_classes = [centre_and_spread(logs[labels == label]) for label in np.unique(labels)]
    least_start = np.max([own[0] + _CLASS_SPREADS * own[1] for own in of_classes], axis=0)
    if walking is None:
        return as_familiarity(whitening, centre, spread, least_start)
    shaken = np.percentile(log_distances(whiten(walking, whitening)), _WALKING_PERCENTILE, axis=0)
    return as_familiarity(whitening, centre, spread, least_start, shaken)


def fit_recentring(rest: NDArray[np.float64], start_above: float) -> Recentring:
    """`rest` has shape (n_windows, n_bands, n_channels, n_channels)."""
    mean = rest.mean(axis=0)
    basis = signal_basis(mean)
    whitening = as_tables(inverse_root(whiten(mean, basis)) @ basis)
    return Recentring(False, _BASELINE_S, whitening, _IGNORED_RATIO, _LARGEST_RATIO, start_above)


def as_tables(values: NDArray[np.float64]) -> tuple[Table, ...]:
    return tuple(
        tuple(tuple(float(f"{each:.7g}") for each in row) for row in table) for table in values.tolist()
    )
