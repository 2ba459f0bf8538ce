"""Simulated troubles, added to real EEG from a given time on. Each returns a new recording."""

from dataclasses import replace

import numpy as np
from scipy import signal

UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")


def _changed(recording, change, channels=UNICORN, from_s=0.0):
    """`change` maps microvolts of shape (n_samples, len(channels)) to the same."""
    columns = [recording.info.channels.index(name) for name in channels]
    scale_uv = recording.info.microvolts_per_count[columns]
    counts, first = recording.counts.copy(), round(from_s * recording.info.rate_hz)
    counts[first:, columns] = np.rint(change(counts[first:, columns] * scale_uv) / scale_uv)
    return replace(recording, counts=counts)


def only_noise(recording, channels=UNICORN, rms_uv=20, from_s=0.0):
    random = np.random.default_rng(0)
    return _changed(recording, lambda eeg: random.normal(0, rms_uv, eeg.shape), channels, from_s)


def bridged(recording, channels=("C3", "Cz", "C4"), from_s=0.0):
    """Sweat joins the electrodes. Each amplifier still adds a microvolt of its own."""
    random = np.random.default_rng(0)
    return _changed(
        recording, lambda eeg: random.normal(eeg.mean(axis=1, keepdims=True), 1, eeg.shape), channels, from_s
    )


def blinking(recording, peak_uv=300, from_s=0.0):
    """One blink of 0.3 s every second, strongest at the front."""
    size = round(recording.info.rate_hz)
    second = np.pad(np.hanning(round(0.3 * size)), (0, size))[:size]
    spread = peak_uv * np.array([1, 0.45, 0.5, 0.45, 0.25, 0.1, 0.08, 0.1])
    return _changed(
        recording, lambda eeg: eeg + np.outer(np.resize(second, len(eeg)), spread), UNICORN, from_s
    )


def clenching(recording, rms_uv=20, from_s=0.0):
    sections = signal.butter(2, 20, "highpass", fs=recording.info.rate_hz, output="sos")
    spread = rms_uv * np.array([0.6, 1, 0.5, 1, 0.5, 0.8, 0.6, 0.8])

    def change(eeg):
        muscle = signal.sosfilt(sections, np.random.default_rng(0).normal(size=eeg.shape), axis=0)
        return eeg + spread * muscle / muscle.std()

    return _changed(recording, change, UNICORN, from_s)


def loose(recording, channel="Cz", rms_uv=150, from_s=0.0):
    def change(eeg):
        wander = signal.lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=eeg.shape), axis=0)
        return eeg + rms_uv * wander / wander.std()

    return _changed(recording, change, [channel], from_s)


def footfalls(recording, accelerometer_csv, rms_uv, during_s=None):
    """A real head's acceleration at 50 Hz, mixed into each electrode. `during_s` lists starts and ends."""
    rate_hz = recording.info.rate_hz
    acceleration = np.loadtxt(accelerometer_csv, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    acceleration = signal.resample_poly(acceleration - acceleration.mean(axis=0), round(rate_hz), 50)
    shaking = acceleration @ np.random.default_rng(0).normal(size=(3, len(UNICORN)))
    shaking *= rms_uv / shaking.std(axis=0)

    def change(eeg):
        time_s = np.arange(len(eeg)) / rate_hz
        ramps = [np.minimum(time_s - start_s, end_s - time_s) / 0.2 for start_s, end_s in during_s or ()]
        strength = np.max(ramps, axis=0).clip(0, 1)[:, None] if during_s is not None else 1
        return eeg + strength * np.resize(shaking, eeg.shape)

    return _changed(recording, change)


def another_day(recording, seed):
    """Each electrode's gain is off by about 15%, and it hears about 5% of each of the others."""
    random = np.random.default_rng(seed)
    size = len(UNICORN)
    mixing = np.diag(np.exp(0.15 * random.normal(size=size))) + 0.05 * random.normal(size=(size, size))
    return _changed(recording, lambda eeg: eeg @ mixing.T)
