"""The embodiment index: how much more 8-12 Hz power follows wrong feedback than right feedback."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from volistep_edge._channels import standard_name
from volistep_edge._home.exercises.cue_paced import AGREED, CONTRADICTED
from volistep_edge._recordings.recording import Recording

CHANNELS = ("FCz", "FC1", "FC2", "CPz", "CP1", "CP2", "Pz", "P3", "P4")
BAND_HZ = (8, 12)
WINDOW_S = (0.25, 0.75)
FEWEST_TRIALS = 3  # of each kind


def feedback_power(recording: Recording) -> dict[str, Any]:
    """Return the `channels` used, and under each feedback label the power of each whole trial, in µV²."""
    info = recording.info
    columns = [index for index, name in enumerate(info.channels) if standard_name(name) in CHANNELS]
    if not columns:
        return {}
    size = round((WINDOW_S[1] - WINDOW_S[0]) * info.rate_hz)
    taper, ramp = np.hanning(size)[:, None], np.vander(np.linspace(-1, 1, size), 2)
    frequencies_hz = np.fft.rfftfreq(size, 1 / info.rate_hz).round()
    in_band = (frequencies_hz >= BAND_HZ[0]) & (frequencies_hz <= BAND_HZ[1])
    powers_uv2: dict[str, list[float]] = {AGREED: [], CONTRADICTED: []}
    for event in recording.events:
        start = round((event.onset_s + WINDOW_S[0]) * info.rate_hz)
        rows = slice(start, start + size)
        if event.label not in powers_uv2 or rows.stop > len(recording.counts) or recording.gaps[rows].any():
            continue
        epoch_uv = recording.counts[rows, columns] * info.microvolts_per_count[columns]
        epoch_uv -= ramp @ np.linalg.lstsq(ramp, epoch_uv, rcond=None)[0]  # dry electrodes drift steeply
        spectrum = np.fft.rfft(epoch_uv * taper, axis=0)[in_band]
        power_uv2 = 2 * np.square(np.abs(spectrum)).sum(axis=0).mean() / size / np.square(taper).sum()
        powers_uv2[event.label].append(round(float(power_uv2), 4))
    return {"channels": [info.channels[index] for index in columns], **powers_uv2}


def embodiment_index(runs: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """Pool the `feedback_power` of one visit's runs. None if either kind has too few trials."""
    agreed, contradicted = (
        [value for run in runs for value in run.get(kind, ())] for kind in (AGREED, CONTRADICTED)
    )
    if min(len(agreed), len(contradicted)) < FEWEST_TRIALS:
        return None
    return {
        "index_uv2": float(np.mean(contradicted) - np.mean(agreed)),
        "agreed": len(agreed),
        "contradicted": len(contradicted),
        "channels": next(run["channels"] for run in runs if run),
    }
