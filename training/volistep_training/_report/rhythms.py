"""Measures the rhythms behind a report's maps and curves. These filters have no delay, and decode nothing."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from volistep_edge._channels import find_channels
from volistep_training._report.subject import Run, Subject

BANDS_HZ = {"Theta": (4, 8), "Mu": (8, 13), "Low beta": (13, 20), "High beta": (20, 30)}
CURVE_TIMES_S = np.arange(-20, 61) / 10
_SMOOTHING_S = 0.5
_RESPONSE_S = 1.0  # the rhythms of a period are measured from here on
_FLOOR_UV2 = 1e-6


@dataclass
class Rhythms:
    """Lists by class, with an entry for each period. Decibels are of 1 µV².

    Attributes
    ----------
    power_db : entries of shape (n_bands, n_channels)
    curves_db : entries of shape (n_bands, n_channels, n_times)
        Around the cue, at `CURVE_TIMES_S`. NaN where the signal is damaged, or the period is over.
    covariances : entries of shape (n_bands, n_channels, n_channels)
    following : entries of shape (n_bands, n_channels), one for each run
        The correlation between the model's output and the power in its window.
    """

    power_db: dict[str, list[NDArray[np.float64]]] = field(default_factory=lambda: defaultdict(list))
    curves_db: dict[str, list[NDArray[np.float64]]] = field(default_factory=lambda: defaultdict(list))
    covariances: dict[str, list[NDArray[np.float64]]] = field(default_factory=lambda: defaultdict(list))
    following: list[NDArray[np.float64]] = field(default_factory=list)


def measure(subject: Subject) -> Rhythms:
    rhythms = Rhythms()
    for run in subject.runs:
        if run.tally.rows and run.recording.duration_s > 2 * _RESPONSE_S:
            _measure_run(subject, run, rhythms)
    return rhythms


def _measure_run(subject: Subject, run: Run, rhythms: Rhythms) -> None:
    recording, rate_hz = run.recording, run.recording.info.rate_hz
    columns = find_channels(subject.spec.windowing.channels, recording.info.channels, where=recording.name)
    raw_uv = (recording.counts[:, columns] * recording.info.microvolts_per_count[columns]).T
    filters = [butter(4, edges_hz, "bandpass", fs=rate_hz, output="sos") for edges_hz in BANDS_HZ.values()]
    signals_uv = np.array([sosfiltfilt(each, raw_uv).astype(np.float32) for each in filters])
    smoothing = round(_SMOOTHING_S * rate_hz)
    level_db = 10 * np.log10(np.maximum(uniform_filter1d(np.square(signals_uv), smoothing), _FLOOR_UV2))
    # Files are often padded with a constant, which would look like a vanishing rhythm.
    still = maximum_filter1d(np.diff(raw_uv, prepend=0).any(axis=0), smoothing // 4) == 0
    sound = maximum_filter1d(recording.gaps | still, 2 * smoothing) == 0

    for period in run.tally.periods:
        end = min(round((period.onset_s + period.duration_s) * rate_hz), len(sound))
        inside = np.arange(round((period.onset_s + min(_RESPONSE_S, period.duration_s / 2)) * rate_hz), end)
        if len(inside := inside[sound[inside]]) < smoothing:
            continue
        piece = signals_uv[..., inside].astype(np.float64)
        rhythms.power_db[period.label].append(level_db[..., inside].mean(axis=2, dtype=np.float64))
        rhythms.covariances[period.label].append(piece @ piece.swapaxes(1, 2) / len(inside))
        around = np.round((period.onset_s + CURVE_TIMES_S) * rate_hz).astype(np.intp)
        within = around.clip(0, end - 1)
        rhythms.curves_db[period.label].append(
            np.where((around == within) & sound[within], level_db[..., within], np.nan)
        )

    rows = [row for row in run.tally.rows if not row.doubt]
    ends = np.array([round(row.time_s * rate_hz) for row in rows], dtype=np.intp)
    window = round(subject.spec.windowing.window_s * rate_hz)
    middles = (ends - window // 2).clip(0, len(sound) - 1)
    output = np.array([subject.output(row) for row in rows])[sound[middles]]
    if len(output) > 1 and output.std() > 0:
        power = uniform_filter1d(level_db, window)[..., middles[sound[middles]]].astype(np.float64)
        scaled = (output - output.mean()) / output.std()
        rhythms.following.append(power @ scaled / len(output) / np.maximum(power.std(axis=2), 1e-3))
