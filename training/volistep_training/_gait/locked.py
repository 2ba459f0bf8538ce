"""EEG averaged around each contact: potentials, and event-related spectral perturbation (Makeig 1993).

These filters have no delay, and decode nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, iirnotch, oaconvolve, sosfiltfilt, tf2sos

from volistep_edge._channels import find_channels
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording
from volistep_training._estimators.ica import fit_cleaning
from volistep_training._gait.conditions import Walk
from volistep_training._gait.events import Side
from volistep_training._gait.signals import Array

REACH_S = 1.0  # on both sides of a contact; the side before it is the baseline
BAND_HZ = (0.1, 100.0)
LEAST_EPOCHS = 5
LOUDEST_OVER_MEDIAN = 3.0
ERSP_TIMES_S = np.arange(-50, 51) / 50

_MAINS_HZ = (50.0, 60.0)
_NOTCH_Q = 30
_HIGHEST_SHARE = 0.45  # of the rate
_LEAST_RATE_HZ = 32
_ERSP_HZ = np.arange(4.0, 46.0, 2.0)
_LEAST_CYCLES, _WAVELET_S = 3.0, 0.25
_DAMAGE_REACH_S = 0.4  # the longest wavelet's
_ICA_LOWEST_HZ = 1.0  # drift would take up the components
_FLOOR_UV2 = 1e-12


@dataclass(frozen=True, eq=False)
class Average:
    """Sums over epochs, which add up across recordings, feet and conditions.

    Attributes
    ----------
    sum_uv, squares_uv2 : shape (n_channels, n_times)
    power_uv2 : shape (n_shown, n_frequencies, len(ERSP_TIMES_S))
    motion_g : shape (n_times,)
        The size of the head's acceleration, over `felt` epochs.
    """

    epochs: int
    sum_uv: Array
    squares_uv2: Array
    power_uv2: Array
    felt: int
    motion_g: Array

    def __add__(self, other: "Average") -> "Average":
        return Average(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @property
    def mean_uv(self) -> Array:
        return self.sum_uv / self.epochs

    @property
    def error_uv(self) -> Array:
        """The standard error of `mean_uv`."""
        variance = np.maximum(self.squares_uv2 / self.epochs - self.mean_uv**2, 0)
        return np.asarray(np.sqrt(variance / max(self.epochs - 1, 1)))

    @property
    def ersp_db(self) -> Array:
        power = np.maximum(self.power_uv2, _FLOOR_UV2)
        return np.asarray(10 * np.log10(power / power[..., ERSP_TIMES_S < 0].mean(axis=2, keepdims=True)))


@dataclass(frozen=True, eq=False)
class Locked:
    """`averages` is by condition and foot, and has only those with `LEAST_EPOCHS`.

    `shown` are the places in `channels` that have an ERSP. `notes` say what was left out or removed.
    """

    channels: tuple[str, ...]
    shown: list[int]
    times_s: Array
    frequencies_hz: Array
    highest_hz: float
    averages: dict[tuple[str, Side], Average]
    notes: list[str]


def lock_to_contacts(
    walks: Sequence[Walk], channels: Sequence[str], shown: Sequence[str], *, ica: bool = False
) -> Locked:
    rate_hz = _common_rate_hz([walk.recording for walk in walks])
    offsets = np.arange(-round(REACH_S * rate_hz), round(REACH_S * rate_hz) + 1)
    highest_hz = min(BAND_HZ[1], _HIGHEST_SHARE * rate_hz)
    places = find_channels(shown, channels, where="The analysis")
    locked = Locked(
        tuple(channels), places, offsets / rate_hz, _ERSP_HZ[highest_hz > _ERSP_HZ], highest_hz, {}, []
    )
    for walk in walks:
        _add_walk(locked, walk, offsets, ica=ica)
    for (condition, side), average in list(locked.averages.items()):
        if average.epochs < LEAST_EPOCHS:
            del locked.averages[condition, side]
            locked.notes.append(f"Too few to average: {average.epochs} of {f'{condition} {side}'.strip()}.")
    if not locked.averages:
        raise InputError(
            f"No foot and condition has {LEAST_EPOCHS} contacts with sound EEG around them. "
            "Record a longer walk, or leave out bad electrodes with --channels."
        )
    return locked


def _common_rate_hz(recordings: Sequence[Recording]) -> float:
    first = recordings[0]
    if first.info.rate_hz < _LEAST_RATE_HZ:
        raise InputError(
            f"{first.name} is sampled at {first.info.rate_hz:g} Hz. Give EEG at {_LEAST_RATE_HZ} Hz or more."
        )
    for other in recordings:
        if not np.isclose(other.info.rate_hz, first.info.rate_hz, rtol=1e-3):
            raise InputError(
                f"{first.name} is sampled at {first.info.rate_hz:g} Hz, and {other.name} at "
                f"{other.info.rate_hz:g} Hz. Write a report for each."
            )
    return first.info.rate_hz


def _add_walk(locked: Locked, walk: Walk, offsets: NDArray[np.intp], *, ica: bool) -> None:
    recording, contacts, rate_hz = walk.recording, walk.contacts, walk.recording.info.rate_hz
    columns = find_channels(locked.channels, recording.info.channels, where=recording.name)
    counts, (low, high) = recording.counts[:, columns], recording.info.rails[:, columns]
    is_bad = recording.gaps | ((counts <= low) | (counts >= high)).any(axis=1)
    reach = offsets[-1] + round(_DAMAGE_REACH_S * rate_hz)
    is_near_bad = maximum_filter1d(is_bad, 2 * reach + 1, mode="constant", cval=True)
    centres = np.rint(np.array([event.time_s for event in contacts]) * rate_hz).astype(np.intp)
    kept = np.flatnonzero((centres >= 0) & (centres < len(counts)))
    kept = kept[~is_near_bad[centres[kept]]]
    if damaged := len(centres) - len(kept):
        locked.notes.append(
            f"{walk.name}: {damaged} of {len(centres)} contacts, near a gap, a railed electrode or an end."
        )
    if not len(kept):
        return
    signals_uv = _filtered_uv(
        counts, recording.info.microvolts_per_count[columns], is_bad, rate_hz, locked.highest_hz
    )
    if ica:
        signals_uv = _cleaned_uv(locked, walk, signals_uv, centres[kept])
    groups: dict[tuple[str, Side], list[int]] = {}
    for index in kept:
        groups.setdefault((str(walk.conditions[index]), contacts[index].side), []).append(centres[index])
    quiet = {key: _without_loud(signals_uv, np.array(each), offsets) for key, each in groups.items()}
    if loud := len(kept) - sum(map(len, quiet.values())):
        locked.notes.append(
            f"{walk.name}: {loud} of {len(centres)} contacts, where an electrode swings over "
            f"{LOUDEST_OVER_MEDIAN:g} times as far as usual."
        )
    quiet = {key: each for key, each in quiet.items() if len(each)}
    powers = _sum_power(signals_uv[locked.shown], list(quiet.values()), locked.frequencies_hz, rate_hz)
    for (key, each), power_uv2 in zip(quiet.items(), powers, strict=True):
        average = _average(recording, signals_uv, each, offsets, power_uv2)
        locked.averages[key] = locked.averages[key] + average if key in locked.averages else average


def _filtered_uv(
    counts: NDArray[np.int32],
    microvolts_per_count: Array,
    is_bad: NDArray[np.bool_],
    rate_hz: float,
    highest_hz: float,
) -> NDArray[np.float32]:
    """Return shape (n_channels, n_samples). Bad samples are bridged, or the high-pass would ring for long."""
    notches = [tf2sos(*iirnotch(hz, _NOTCH_Q, rate_hz)) for hz in _MAINS_HZ if hz < rate_hz / 2]
    sections = np.vstack(
        [butter(2, (BAND_HZ[0], highest_hz), "bandpass", fs=rate_hz, output="sos"), *notches]
    )
    samples, padding = np.arange(len(counts)), min(len(counts) - 1, round(rate_hz / BAND_HZ[0]))
    signals_uv = np.empty(counts.T.shape, np.float32)
    for row, (channel, scale) in enumerate(zip(counts.T, microvolts_per_count, strict=True)):
        bridged = np.interp(samples, samples[~is_bad], channel[~is_bad])
        signals_uv[row] = sosfiltfilt(sections, bridged * scale, padtype="even", padlen=padding)
    return signals_uv


def _cleaned_uv(
    locked: Locked, walk: Walk, signals_uv: NDArray[np.float32], centres: NDArray[np.intp]
) -> NDArray[np.float32]:
    rate_hz = walk.recording.info.rate_hz
    steady_uv = sosfiltfilt(butter(2, _ICA_LOWEST_HZ, "highpass", fs=rate_hz, output="sos"), signals_uv)
    size = round(REACH_S * rate_hz)
    starts = np.unique(centres // size) * size  # each second with a sound contact, and none twice
    windows = steady_uv[:, starts[:, None] + np.arange(size)].swapaxes(0, 1)
    cleaning = fit_cleaning(windows.astype(np.float32), locked.channels, rate_hz)
    removed = ", ".join(f"{kind} at {channel}" for kind, channel in cleaning.removed) or "none"
    locked.notes.append(f"{walk.name}: of {cleaning.components} independent components, {removed}.")
    return np.asarray(cleaning.matrix.astype(np.float32) @ signals_uv)


def _without_loud(
    signals_uv: NDArray[np.float32], centres: NDArray[np.intp], offsets: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Each is judged among its own foot and condition, since a fast walk shakes more than a slow one."""
    spans_uv = np.array([np.ptp(signals_uv[:, centre + offsets], axis=1) for centre in centres])
    is_quiet = (spans_uv <= LOUDEST_OVER_MEDIAN * np.median(spans_uv, axis=0)).all(axis=1)
    return np.asarray(centres[is_quiet])


def _sum_power(
    signals_uv: NDArray[np.float32], groups: Sequence[NDArray[np.intp]], frequencies_hz: Array, rate_hz: float
) -> Array:
    """Morlet wavelets over the unbroken signal, so that an epoch has no edges."""
    offsets = np.rint(ERSP_TIMES_S * rate_hz).astype(np.intp)
    sums = np.empty((len(groups), len(signals_uv), len(frequencies_hz), len(offsets)))
    for row, hz in enumerate(frequencies_hz):
        deviation_s = max(_LEAST_CYCLES, _WAVELET_S * hz) / (2 * np.pi * hz)
        half = round(3.3 * deviation_s * rate_hz)
        ages_s = np.arange(-half, half + 1) / rate_hz
        bell, wave = np.exp(-0.5 * (ages_s / deviation_s) ** 2), np.exp(2j * np.pi * hz * ages_s)
        wavelet = (bell * (wave - np.average(wave, weights=bell)) / bell.sum()).astype(np.complex64)
        power = np.abs(oaconvolve(signals_uv, wavelet[None], "same", axes=1)) ** 2
        for group, centres in enumerate(groups):
            sums[group, :, row] = power[:, centres[:, None] + offsets].sum(axis=1, dtype=np.float64)
    return sums


def _average(
    recording: Recording,
    signals_uv: NDArray[np.float32],
    centres: NDArray[np.intp],
    offsets: NDArray[np.intp],
    power_uv2: Array,
) -> Average:
    sum_uv, squares_uv2 = np.zeros((2, len(signals_uv), len(offsets)))
    motion_g, felt = np.zeros(len(offsets)), 0
    for centre in centres:
        epoch_uv = signals_uv[:, centre + offsets].astype(np.float64)
        epoch_uv -= epoch_uv[:, offsets < 0].mean(axis=1, keepdims=True)
        sum_uv += epoch_uv
        squares_uv2 += epoch_uv**2
        if recording.acceleration_g is not None:
            motion_g += np.linalg.norm(recording.acceleration_g[centre + offsets], axis=1)
            felt += 1
    return Average(len(centres), sum_uv, squares_uv2, power_uv2, felt, motion_g)
