"""The two uses of ICA. Each is fitted to the walking in the one recording that it cleans."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from volistep_edge._cleaning.past import Floats
from volistep_edge._stream import StreamInfo
from volistep_training._estimators.covariance import patterns_of, whitener_within
from volistep_training._estimators.ica import fit_cleaning, strongest_directions, unmix

_LOWEST_HZ = 1.0
_FEWEST_SECONDS = 10
_LEAST_PERIODIC_SHARE = 0.25  # of a component's power


def eyes_and_muscle(signal: Floats, walking: NDArray[np.bool_], info: StreamInfo) -> Floats:
    """Return the part of `signal`, counts of shape (n_samples, n_channels), that `train --ica` removes."""
    signal_uv, second = signal * info.microvolts_per_count, round(info.rate_hz)
    sections = butter(2, _LOWEST_HZ, "highpass", fs=info.rate_hz, output="sos")
    seconds = int(walking.sum()) // second
    if seconds < _FEWEST_SECONDS or not signal[walking].any():
        return np.zeros_like(signal)
    walked = sosfiltfilt(sections, signal_uv, axis=0)[walking][: seconds * second]
    windows = walked.reshape(seconds, second, -1).swapaxes(1, 2).astype(np.float32)
    kept = fit_cleaning(windows, info.channels, info.rate_hz).matrix
    removed: Floats = signal_uv @ (np.eye(len(kept)) - kept).T / info.microvolts_per_count
    return removed


def periodic_components(signal: Floats, template: Floats, walking: NDArray[np.bool_]) -> Floats:
    """Decompose the template, and return the part of `signal` in the components that repeat with the stride.

    A component does if its template, made of other strides, foretells a quarter of its power. Each one
    removed takes a dimension of the EEG with it, so no more than half are, the loudest first.
    """
    walked, periodic = signal[walking], template[walking]
    if not periodic.any():
        return np.zeros_like(signal)
    covariance = periodic.T @ periodic / len(periodic)
    basis = strongest_directions(covariance)
    if len(basis) < 2:
        return np.zeros_like(signal)
    unmixing = unmix(periodic.T, whitener_within(basis, covariance))
    patterns = patterns_of(unmixing, covariance)
    power, left = (np.square(each @ unmixing.T).mean(axis=0) for each in (walked, walked - periodic))
    loudest_first = np.argsort((left - power) * np.square(patterns).sum(axis=1))
    is_periodic = left < (1 - _LEAST_PERIODIC_SHARE) * power
    chosen = loudest_first[is_periodic[loudest_first]][: signal.shape[1] // 2]
    removed: Floats = signal @ unmixing[chosen].T @ patterns[chosen]
    return removed
