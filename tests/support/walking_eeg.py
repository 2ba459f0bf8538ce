"""Semi-simulated EEG of walking: any EEG, plus artefacts driven by real accelerometer recordings.

No method is handed its own model. Of the artefact's power, a half is linear in the acceleration (a sprung
electrode), a fifth is not (a cable that pulls only when taut), a quarter follows the heel strikes, with
its own jitter and size, and a twentieth is neck muscle. All of it changes from stride to stride and drifts,
and the cleaner sees the movement only through a noisy 50 Hz sensor.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.signal import bilinear, butter, fftconvolve, find_peaks, lfilter, sosfilt, sosfiltfilt

from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_training._cleaning.harmonics import harmonics_uv
from volistep_training._cleaning.methods import narrow
from volistep_training._cleaning.strides import find_bouts

SHARES = {"spring": 0.5, "cable": 0.2, "impact": 0.25, "muscle": 0.05}
STRIDE_SPREAD, DRIFT_SPREAD, IMPACT_SPREAD, IMPACT_JITTER_S = 0.2, 0.15, 0.3, 0.015
SENSOR_HZ, SENSOR_NOISE_G = 50, 0.005


@dataclass(frozen=True)
class Walk:
    """True acceleration in g at `rate_hz`, with each contact's time and foot (0 or 1)."""

    acceleration_g: np.ndarray
    rate_hz: float
    contacts_s: np.ndarray
    feet: np.ndarray


def seated(data_dir, person, run, channels, seconds=None):
    """A run of PhysioNet's motor imagery set."""
    (path,) = (data_dir / "imagery" / "eegmmidb").rglob(f"S{person:03}R{run:02}.edf")
    eeg = narrow(read_recording(str(path)), channels)[0]
    kept = slice(seconds and round(seconds * eeg.info.rate_hz))
    return replace(eeg, counts=eeg.counts[kept], gaps=eeg.gaps[kept])


@cache
def _ear(data_dir):
    """The head-worn recording as a function of time, its contacts, and the side that each step sways to."""
    values = (
        np.loadtxt(data_dir / "gait/ear/walk-50hz.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3)) / 9.81
    )
    # Not by the product's detectors, whose tuning must not move the truth. The peak follows the contact.
    peaks, _ = find_peaks(
        gaussian_filter1d(np.linalg.norm(values, axis=1), 1.5), prominence=0.08, distance=20
    )
    contacts_s = peaks[1:-1] / 50 - 0.06
    sway = values[:, 1] - gaussian_filter1d(values[:, 1], 25)
    feet = np.add.reduceat(sway, (contacts_s * 50).astype(int))[:-1] > 0
    return CubicSpline(np.arange(len(values)) / 50, values), contacts_s, feet.astype(int)


def steady_walk(data_dir, seconds, rate_hz, seed=0):
    """As on a treadmill. Each stride is a new blend of two straight ones of the head-worn recording.

    Its steps' lengths vary by a further 3%, and its vigour by 10%.
    """
    spline, real_s, feet = _ear(data_dir)
    rng, steps_s = np.random.default_rng([0, seed]), np.diff(real_s)
    is_usual = np.abs(steps_s / np.median(steps_s) - 1) < 0.12
    straight = np.flatnonzero(is_usual[:-1] & is_usual[1:] & (feet[:-1] < feet[1:]))
    n_strides, phases = int(seconds / steps_s.min() / 2) + 2, np.arange(64) / 64
    parents = (rng.choice(straight, (2, n_strides, 1)) + np.arange(2)).reshape(2, -1)
    blend = np.repeat(rng.random(n_strides), 2) * [[1], [-1]] + [[0], [1]]
    shapes = spline(real_s[parents, None] + phases * steps_s[parents, None])
    gravity = shapes.mean(axis=(0, 1, 2))
    shapes = np.einsum("ps,pstc->stc", blend, shapes).reshape(n_strides, -1, 3)
    shapes = (shapes - shapes.mean(axis=1, keepdims=True)) * rng.lognormal(0, 0.1, (n_strides, 1, 1))
    shapes = gaussian_filter1d(shapes.reshape(-1, 3), 0.7, axis=0)  # or the joins would click
    contacts_s = np.cumsum(
        [0, *(blend * steps_s[parents]).sum(axis=0) * rng.lognormal(0, 0.03, 2 * n_strides)]
    )
    places = np.interp(np.arange(round(seconds * rate_hz)) / rate_hz, contacts_s, np.arange(len(contacts_s)))
    moved = gravity + CubicSpline(np.arange(len(shapes)), shapes)(places * len(phases))
    contacts_s = contacts_s[contacts_s < seconds - 0.1]
    return Walk(moved, rate_hz, contacts_s, np.arange(len(contacts_s)) % 2)


def corridor_walk(data_dir, seconds, rate_hz, seed=0):
    """The head-worn recording round and round, with its turn about every ten steps.

    One round has more steps than a template remembers, so no step ever meets its own copy.
    """
    spline, real_s, feet = _ear(data_dir)
    rng, steps_s = np.random.default_rng([0, seed]), np.diff(real_s)
    order = (rng.integers(len(feet)) + np.arange(int(seconds / steps_s.min()) + 4)) % len(feet)
    contacts_s = np.cumsum([0, *steps_s[order] * rng.lognormal(0, 0.03, len(order))])
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    source_s = real_s[order[0]] - real_s[0] + np.interp(times_s, contacts_s, np.cumsum([0, *steps_s[order]]))
    contacts_s = contacts_s[contacts_s < seconds - 0.1]
    return Walk(
        spline(real_s[0] + source_s % steps_s.sum()), rate_hz, contacts_s, feet[order[: len(contacts_s)]]
    )


def daily_walk(data_dir, seconds, rate_hz, seed=0):
    """One of the two lower-back recordings as it is: short bouts, turns and standing, with its reference."""
    path = data_dir / f"gait/lower-back/healthy{1 + seed % 2}-daily1.csv"
    values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(1, 2, 3))
    rows = np.loadtxt(path.with_suffix(".contacts.csv"), delimiter=",", skiprows=1, dtype=str)
    rows = rows[rows[:, 0].astype(float) < seconds - 0.1]
    moved = CubicSpline(np.arange(len(values)) / 100, values)(np.arange(round(seconds * rate_hz)) / rate_hz)
    return Walk(moved, rate_hz, rows[:, 0].astype(float), (rows[:, 1] == "right").astype(int))


def only_between(walk, start_s, stop_s=np.inf):
    """The same walk, but only between these times. Outside them the wearer stands."""
    times_s = np.arange(len(walk.acceleration_g)) / walk.rate_hz
    share = np.clip(np.minimum(times_s - start_s, stop_s - times_s) / 0.3, 0, 1)[:, None]
    gravity, kept = walk.acceleration_g.mean(axis=0), (walk.contacts_s > start_s) & (walk.contacts_s < stop_s)
    return Walk(
        gravity + share * (walk.acceleration_g - gravity),
        walk.rate_hz,
        walk.contacts_s[kept],
        walk.feet[kept],
    )


def artefact(walk, n_channels, *, person=0, seed=0):
    """Shape (n_samples, n_channels), of mean square 1 while walking. `person` sets the electrodes' fit."""
    fit, rng = np.random.default_rng([1, person]), np.random.default_rng([2, person, seed])
    rate_hz, times_s = walk.rate_hz, np.arange(len(walk.acceleration_g)) / walk.rate_hz
    moving = sosfilt(
        butter(1, 0.3, "highpass", fs=rate_hz, output="sos"),
        walk.acceleration_g - walk.acceleration_g[0],
        axis=0,
    )
    walking = (
        gaussian_filter1d(
            np.bincount((walk.contacts_s * rate_hz).astype(int), minlength=len(times_s)) * 1.0, 0.3 * rate_hz
        )
        > 0.5 / rate_hz
    )

    def sprung(force):
        omega = 2 * np.pi * fit.uniform(3, 9)
        return lfilter(
            *bilinear([omega**2], [1, 2 * fit.uniform(0.2, 0.6) * omega, omega**2], rate_hz), force
        )

    def impacts():
        age_s = np.arange(round(0.5 * rate_hz)) / rate_hz
        ring = np.exp(-age_s / fit.uniform(0.06, 0.15)) * np.sin(2 * np.pi * fit.uniform(3, 10) * age_s)
        sizes = fit.choice([-1, 1]) * fit.uniform(0.5, 1.5, 2)[walk.feet] * force
        total = np.bincount(
            np.clip(np.rint(landed_s * rate_hz).astype(int), 0, len(times_s) - 1), sizes, len(times_s)
        )
        return fftconvolve(total, ring)[: len(times_s)]

    def varying(knots_s, spread):
        shared = common.setdefault(spread, rng.normal(size=len(knots_s)))
        return np.exp(
            spread * np.interp(times_s, knots_s, (shared + rng.normal(size=len(knots_s))) / np.sqrt(2))
        )

    common = {}
    landed_s = walk.contacts_s + rng.normal(0, IMPACT_JITTER_S, len(walk.contacts_s))
    force = rng.lognormal(0, IMPACT_SPREAD, len(landed_s))
    burst = gaussian_filter1d(np.linalg.norm(moving, axis=1) ** 2, 0.03 * rate_hz)
    channels = []
    for _ in range(n_channels):
        pull = moving @ fit.normal(size=3)
        parts = {
            "spring": sprung(moving @ fit.normal(size=3)),
            "cable": fit.choice([-1, 1]) * sprung(np.maximum(pull - 0.3 * pull[walking].std(), 0) ** 1.5),
            "impact": impacts(),
            "muscle": burst
            * sosfilt(butter(2, 20, "highpass", fs=rate_hz, output="sos"), rng.normal(size=len(times_s))),
        }
        total = sum(np.sqrt(SHARES[name]) * part / part[walking].std() for name, part in parts.items())
        total *= varying(walk.contacts_s[::2], STRIDE_SPREAD) * varying(
            np.arange(0, times_s[-1] + 30, 30), DRIFT_SPREAD
        )
        channels.append(total / total[walking].std() * fit.uniform(0.6, 1.4))
    return np.column_stack(channels) / np.sqrt(1 + 0.8**2 / 12)


def sensed(walk, seed=0):
    """What the headset reports of the movement."""
    readings = (np.arange(len(walk.acceleration_g)) * SENSOR_HZ // walk.rate_hz).astype(int)
    noise = np.random.default_rng([3, seed]).normal(0, SENSOR_NOISE_G, (readings[-1] + 1, 3))
    return (walk.acceleration_g[np.searchsorted(readings, readings)] + noise[readings]).astype(np.float32)


def band_uv(recording, low_hz, high_hz):
    sections = butter(4, (low_hz, high_hz), "bandpass", fs=recording.info.rate_hz, output="sos")
    return sosfiltfilt(sections, recording.counts * recording.info.microvolts_per_count, axis=0)


def while_walking(recording, walk, *, size=3.0, person=0, seed=0):
    """Add an accelerometer, and an artefact `size` times the EEG's amplitude at 1-30 Hz."""
    info = replace(
        recording.info,
        has_accelerometer=True,
        rails=np.tile(np.int32([[-(2**23)], [2**23 - 1]]), len(recording.info.channels)),
    )
    counts = recording.counts
    if size:
        added_uv = (
            size
            * band_uv(recording, 1, 30).std()
            * artefact(walk, len(info.channels), person=person, seed=seed)
        )
        added = np.rint(added_uv / info.microvolts_per_count).astype(np.int32)
        counts = counts + added * ~recording.gaps[:, None]
    return replace(recording, info=info, counts=counts, acceleration_g=sensed(walk, seed))


def contact_events(walk):
    return tuple(
        Event(time_s, 0, f"contact/{('left', 'right')[foot]}")
        for time_s, foot in zip(walk.contacts_s, walk.feet, strict=True)
    )


def harmonics(recording, walk, *, less=None):
    """At the true strides, in the signal or in what it has beyond the recording `less`."""
    counts = recording.counts if less is None else recording.counts - less.counts
    marked = replace(recording, counts=counts, events=contact_events(walk))
    return harmonics_uv([(marked, find_bouts(marked))])
