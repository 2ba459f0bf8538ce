"""Recognises a run that was converted, resampled or filtered, if it still begins at the same moment.

None of those disturbs how the phase at a frequency changes from second to second.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import find_channels
from volistep_edge._recordings.recording import Recording

_SECONDS = 60
_LEAST_SECONDS = 20  # over fewer, two runs could agree by luck
_MOST_CHANNELS = 4
_FREQUENCIES_HZ = np.arange(6, 30, 2)
_LEAST_LIKENESS = 0.3  # distinct real runs reach 0.13 at the worst, and copies 0.8

Phases = NDArray[np.complex64]


def opening_phases(recording: Recording, channels: Sequence[str]) -> Phases:
    """Return unit phasors, (n_seconds, n_channels * n_frequencies), with 0 where there is no signal."""
    columns = find_channels(channels[:_MOST_CHANNELS], recording.info.channels, where=recording.name)
    rate_hz = recording.info.rate_hz
    phases = np.zeros((_SECONDS, len(columns) * len(_FREQUENCIES_HZ)), np.complex64)
    for second in range(min(int(recording.duration_s), _SECONDS)):
        start, stop = round(second * rate_hz), round((second + 1) * rate_hz)
        changes = np.diff(recording.counts[start:stop, columns].astype(np.float64), axis=0)
        ages_s = (start + np.arange(len(changes)) + 0.5) / rate_hz - second
        waves = np.sin(np.pi * ages_s) ** 2 * np.exp(-2j * np.pi * np.outer(_FREQUENCIES_HZ, ages_s))
        spectra = (waves @ changes).ravel()
        np.divide(spectra, np.abs(spectra), out=phases[second], where=spectra != 0)
    return phases


def are_alike(first: Phases, second: Phases) -> bool:
    """Steady tones agree at any shift, so what still agrees a second apart does not count."""
    shared = first.any(axis=1) & second.any(axis=1)
    if shared.sum() < _LEAST_SECONDS:
        return False
    ours, theirs = first[shared], second[shared].conj()
    together, apart = (np.abs((ours * each).mean(axis=0)).mean() for each in (theirs, np.roll(theirs, 1, 0)))
    return bool(together - apart > _LEAST_LIKENESS)
