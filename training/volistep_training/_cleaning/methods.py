"""Any method over a whole recording. `decode` and `evaluate` reach it through an entry point."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from volistep_edge._channels import find_channels
from volistep_edge._cleaning.cleaner import Cleaner
from volistep_edge._cleaning.past import Floats
from volistep_edge._cleaning.subtracting import Subtractor
from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._recordings.recording import Recording
from volistep_models._cleaning import LIVE_METHODS, METHODS, GaitCleaning
from volistep_training._cleaning.components import eyes_and_muscle, periodic_components
from volistep_training._cleaning.strides import Bout, find_bouts, without_drift
from volistep_training._cleaning.templates import stride_template

_FADE_S = 0.1

_log = logging.getLogger(__name__)


def clean_for_training(
    recordings: Sequence[Recording], method: str | None, channels: Sequence[str]
) -> tuple[Sequence[Recording], GaitCleaning | None]:
    """Cleaning reads no labels and keeps nothing between recordings, so all folds can share its result."""
    if method is None:
        return recordings, None
    if method not in METHODS:
        raise InputError(f"'{printable(method)}' is no cleaning method. Choose from {', '.join(METHODS)}.")
    cleaning, cleaned = GaitCleaning(method), [clean_recording(each, method, channels) for each in recordings]
    if all(np.array_equal(old.counts, new.counts) for old, new in zip(recordings, cleaned, strict=True)):
        _log.warning("Cleaning changed nothing: no walking was found, so the scores say nothing about it.")
    if not cleaning.is_causal:
        _log.warning("Cleaning by %s reads later samples, so this model cannot be used live.", method)
    return cleaned, cleaning


def clean_recording(recording: Recording, method: str, channels: Sequence[str]) -> Recording:
    """Return the recording with `channels` cleaned. A live method gives just what the chain would."""
    with threadpool_limits(1):
        if method in LIVE_METHODS:
            cleaner = Cleaner(method, channels, recording.info, where=recording.name)
            counts = cleaner.clean(recording.counts, recording.gaps, recording.acceleration_g)
            return replace(recording, counts=counts)
        chosen, columns = narrow(recording, channels)
        if not (bouts := find_bouts(recording)):
            return recording
        estimate = _estimate(chosen, method, bouts)
    counts = recording.counts.copy()
    counts[:, columns] = Subtractor(chosen.info.rails).subtract(chosen.counts, estimate, chosen.counts[0])
    return replace(recording, counts=counts)


def narrow(recording: Recording, channels: Sequence[str]) -> tuple[Recording, list[int]]:
    """Return the recording with only these channels, and the columns that they had."""
    info = recording.info
    columns = find_channels(channels, info.channels, where=recording.name)
    info = replace(
        info,
        channels=tuple(channels),
        microvolts_per_count=info.microvolts_per_count[columns],
        rails=info.rails[:, columns],
    )
    return replace(recording, info=info, counts=recording.counts[:, columns]), columns


def _estimate(recording: Recording, method: str, bouts: Sequence[Bout]) -> Floats:
    info, signal = recording.info, without_drift(recording)
    shares, trusted = np.zeros(len(signal)), np.zeros(len(signal), np.bool_)
    sound = [bout.sound_steps(recording) for bout in bouts]
    for bout, of_bout in zip(bouts, sound, strict=True):
        samples = bout.samples
        shares[samples] = np.minimum(samples - samples[0], samples[-1] - samples) / (_FADE_S * info.rate_hz)
        trusted[samples] = of_bout[np.searchsorted(bout.contacts, samples, "right") - 1]
    removed = np.zeros_like(signal) if method == "template" else eyes_and_muscle(signal, trusted, info)
    signal = signal - removed
    template = stride_template(signal, bouts, np.concatenate(sound), round(info.rate_hz))
    removed += periodic_components(signal, template, trusted) if method == "periodic-ica" else template
    estimate: Floats = removed * np.minimum(shares, 1)[:, np.newaxis]
    return estimate
