"""A recording's steps, and signals warped so that all steps are equally long."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from volistep_edge._cleaning.past import Floats
from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_edge._recordings.recording import Recording
from volistep_training._gait.accelerometer import detect_in_recording
from volistep_training._gait.events import times_of

_CONTACTS = {"contact": -1, "contact/left": 0, "contact/right": 1}
_SAME_CONTACT_S = 0.1
_MISSED_CONTACT = 1.5  # times the usual step
_SHAPE_S = 0.25
_MOST_SHIFT_S = 0.12
_DRIFT_HZ = 0.25
_MOST_LOST_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Bout:
    """An unbroken walk.

    Attributes
    ----------
    contacts : shape (n_steps + 1,)
        In samples, with fractions.
    feet : shape (n_steps,), or None if they are not known
        0 where a step begins with the left foot's contact, and 1 with the right's.
    """

    contacts: Floats
    feet: NDArray[np.intp] | None

    @property
    def samples(self) -> NDArray[np.intp]:
        return np.arange(np.ceil(self.contacts[0]), np.ceil(self.contacts[-1]), dtype=np.intp)

    @property
    def steps_a_stride(self) -> int:
        """1 if only one foot's contacts were marked."""
        return 1 if self.feet is not None and len(set(self.feet.tolist())) == 1 else 2

    def runs(self) -> list[NDArray[np.intp]]:
        """Split the steps wherever the feet may not have taken turns, as where a contact was missed."""
        lengths = np.diff(self.contacts)
        breaks = lengths[:-1] > _MISSED_CONTACT * np.median(lengths)
        if self.feet is not None and self.steps_a_stride == 2:
            breaks = self.feet[1:] == self.feet[:-1]
        return np.split(np.arange(len(lengths)), np.flatnonzero(breaks) + 1)

    def warp(self, signal: Floats, points: int) -> Floats:
        """From (n_samples, n_channels) to (n_steps, points, n_channels)."""
        steps = np.arange(len(self.contacts))
        places = np.interp(np.arange(steps[-1] * points) / points, steps, self.contacts)
        return read_between(signal, places).reshape(-1, points, signal.shape[1])

    def unwarp(self, steps: Floats) -> Floats:
        """From (n_steps, points, n_channels) to one row for each of `samples`."""
        places = np.interp(self.samples, self.contacts, np.arange(len(self.contacts))) * steps.shape[1]
        return read_between(steps.reshape(-1, steps.shape[2]), places)

    def sound_steps(self, recording: Recording) -> NDArray[np.bool_]:
        """Mark the steps with no railed count, and few lost."""
        samples = self.samples
        counts, (low, high) = recording.counts[samples], recording.info.rails
        starts = np.ceil(self.contacts).astype(np.intp) - samples[0]
        railed = np.logical_or.reduceat(((counts <= low) | (counts >= high)).any(axis=1), starts[:-1])
        lost = np.add.reduceat(recording.gaps[samples].astype(np.intp), starts[:-1])
        return np.asarray(~railed & (lost <= _MOST_LOST_SHARE * np.diff(starts)))


def read_between(signal: Floats, places: Floats) -> Floats:
    below = np.minimum(places.astype(np.intp), len(signal) - 2)
    share = np.minimum(places - below, 1)[:, np.newaxis]
    values: Floats = signal[below] + share * (signal[below + 1] - signal[below])
    return values


def without_drift(recording: Recording) -> Floats:
    """The counts, high-passed with no shift in time."""
    sections = butter(2, _DRIFT_HZ, "highpass", fs=recording.info.rate_hz, output="sos")
    padding = min(len(recording.counts) - 1, round(recording.info.rate_hz / _DRIFT_HZ))
    counts = recording.counts.astype(np.float64) - recording.counts[0]
    signal: Floats = sosfiltfilt(sections, counts, axis=0, padtype="even", padlen=padding)
    return signal


def find_bouts(recording: Recording) -> list[Bout]:
    """From the `contact` annotations, or without any from the accelerometer."""
    rate_hz = recording.info.rate_hz
    marked = sorted(
        (each.onset_s, _CONTACTS[each.label]) for each in recording.events if each.label in _CONTACTS
    )
    if marked:
        times_s, feet = map(np.array, zip(*marked, strict=True))
    elif recording.acceleration_g is not None:
        times_s = times_of(detect_in_recording(recording).events)
        times_s = _aligned(_with_missed(times_s), recording.acceleration_g, rate_hz)
        feet = np.full(len(times_s), -1)
    else:
        raise InputError(
            f"{recording.name} has no accelerometer and no 'contact' annotations to tell its strides. "
            "Record with a headset that has an accelerometer, or mark the heel strikes."
        )
    kept = (np.diff(times_s, prepend=-np.inf) > _SAME_CONTACT_S) & (times_s >= 0)
    kept &= times_s * rate_hz <= len(recording.counts) - 1
    times_s, feet = times_s[kept], feet[kept]
    pauses = np.flatnonzero(np.diff(times_s) > LONGEST_STEP_S) + 1
    return [
        Bout(each_s * rate_hz, sides[:-1] if sides.min() >= 0 else None)
        for each_s, sides in zip(np.split(times_s, pauses), np.split(feet, pauses), strict=True)
        if len(each_s) > 2
    ]


def _with_missed(times_s: Floats) -> Floats:
    """Halve each step that is twice as long as usual, or the feet would seem to swap there."""
    if len(times_s) < 3:
        return times_s
    steps_s = np.diff(times_s)
    doubled = (np.abs(steps_s / np.median(steps_s) - 2) < 2 - _MISSED_CONTACT) & (steps_s <= LONGEST_STEP_S)
    return np.sort(np.concatenate([times_s, (times_s[:-1] + steps_s / 2)[doubled]]))


def _aligned(times_s: Floats, acceleration_g: NDArray[np.float32], rate_hz: float) -> Floats:
    """Shift each contact to where its bounce is most like the mean one (Woody 1967).

    A detector may choose between two jolts of one landing, and a template would be smeared by the difference.
    """
    if len(times_s) < 3:
        return times_s
    half, most = round(_SHAPE_S * rate_hz), round(_MOST_SHIFT_S * rate_hz)
    bounce = np.pad(
        np.nan_to_num(np.linalg.norm(acceleration_g, axis=1), nan=1, posinf=1), half + most, "edge"
    )
    contacts = np.clip(np.rint(times_s * rate_hz).astype(np.intp), 0, len(acceleration_g) - 1)
    around = bounce[contacts[:, np.newaxis] + np.arange(2 * (half + most) + 1)]
    shapes = sliding_window_view(around, 2 * half + 1, axis=1)
    shifts = np.full(len(contacts), most)
    for _ in range(2):
        mean = shapes[np.arange(len(contacts)), shifts].mean(axis=0)
        shifts = np.einsum("cst,t->cs", shapes, mean - mean.mean()).argmax(axis=1)
    aligned_s: Floats = np.sort(contacts + shifts - most) / rate_hz
    return aligned_s
