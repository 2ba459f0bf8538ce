"""How much of a signal repeats with the stride."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from volistep_edge._cleaning.past import Floats
from volistep_edge._recordings.recording import Recording
from volistep_training._cleaning.strides import Bout, without_drift

HARMONICS = 8  # of the stride. The step's are the even ones
_STRETCH_STRIDES = 10
_FEWEST_STRIDES = 3


def harmonics_uv(walks: Iterable[tuple[Recording, Sequence[Bout]]]) -> float | None:
    """The root-mean-square amplitude at the stride's harmonics, or None without three strides in a row.

    Spectra are taken over about ten strides, warped to one length so that a change of pace does not smear
    the peaks. Their power is averaged over stretches and channels. The EEG at those frequencies counts too.
    """
    powers_uv2, weights = [], []
    for recording, bouts in walks:
        signal_uv = without_drift(recording) * recording.info.microvolts_per_count
        for strides in (each for bout in bouts for each in _runs_of_strides(bout, recording, signal_uv)):
            if len(strides) < _FEWEST_STRIDES:
                continue
            for stretch in np.array_split(strides, max(1, round(len(strides) / _STRETCH_STRIDES))):
                peaks = np.fft.rfft(stretch.mean(axis=0), axis=0, norm="forward")[1 : HARMONICS + 1]
                powers_uv2.append(2 * np.square(np.abs(peaks)).sum(axis=0).mean())
                weights.append(len(stretch))
    return float(np.sqrt(np.average(powers_uv2, weights=weights))) if weights else None


def _runs_of_strides(bout: Bout, recording: Recording, signal: Floats) -> Iterator[Floats]:
    """Each of shape (n_strides, n_points, n_channels), without the damaged strides."""
    size, points = bout.steps_a_stride, round(recording.info.rate_hz)
    steps, sound = bout.warp(signal, points), bout.sound_steps(recording)
    for run in bout.runs():
        strides = run[: len(run) // size * size].reshape(-1, size)
        yield steps[strides[sound[strides].all(axis=1)]].reshape(-1, size * points, signal.shape[1])
