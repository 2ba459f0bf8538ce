"""Gait events from the keypoints of one camera."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.ndimage import median_filter

from volistep_edge._errors import InputError
from volistep_training._gait.events import Detection, times_of
from volistep_training._gait.kinematics import LONGEST_HOLE_S, Feet, detect_from_feet
from volistep_training._gait.mending import jitter, mend
from volistep_training._gait.openpose import ANKLE, HEEL, HIP, TOE, Sightings
from volistep_training._gait.signals import Array, Indices, blur, bridge, mean_of_known, whole_stretches
from volistep_training._gait.ssa import ssa_smooth
from volistep_training._gait.tracking import follow_people, leg_lengths

_LEG_M = 0.82  # pixels become metres by an adult's leg
_MOST_PEOPLE = 6
_PASSER_BY_SHARE = 0.3  # of the presence of whoever has most
_FEWEST_CONTACTS = 3
_SMOOTHING_S = 0.035  # and more for keypoints with more than the usual noise
_USUAL_NOISE_M = 0.01
_SSA_WINDOW_S = 0.3
_SSA_SHARE = 0.995
_HIPS_S = 0.1


@dataclass(frozen=True, eq=False)
class _Person:
    """`size` is a leg's usual length in the picture, and `presence` its sum over the frames."""

    detection: Detection
    steps: int
    size: float
    presence: float
    is_end_on: bool


def detect_from_pose(
    sightings: Sightings, rate_hz: float, *, person: int = 1, note: Callable[[str], None] = lambda _: None
) -> Detection:
    """Find the events of one person. People rank by steps times size, with passers-by last."""
    lengths = leg_lengths(sightings.legs)
    tracks = sorted(follow_people(sightings, rate_hz), key=lambda rows: -lengths[rows].sum())
    people = [_detect(sightings, rows, lengths[rows], rate_hz) for rows in tracks[:_MOST_PEOPLE]]
    if person > len(people):
        raise InputError(
            f"There is no person {person}: the frames show the legs of {len(people)}. "
            "Film the walker from hips to feet, and check --person."
        )
    least = _PASSER_BY_SHARE * people[0].presence
    people.sort(key=lambda each: (each.presence < least, -each.steps * each.size))
    chosen = people[person - 1]
    if others := [str(rank) for rank, each in enumerate(people, 1) if each.steps and each is not chosen]:
        note(f"someone else walks in it too. For their events, give --person {' or '.join(others)}.")
    if chosen.is_end_on:
        note(
            "the camera looks along the walk, so only contacts that face it are found, and no toe-offs. "
            "A view from the side shows all."
        )
    return chosen.detection


def _detect(sightings: Sightings, rows: Indices, lengths: Array, rate_hz: float) -> _Person:
    seen = sightings.frames[rows]
    frames = np.arange(sightings.n_frames)
    # The size changes as someone comes nearer, but slowly.
    size = blur(np.interp(frames, seen, median_filter(lengths, 5, mode="nearest")), rate_hz / 2)
    legs = np.full((len(frames), *sightings.legs.shape[1:]), np.nan)
    legs[seen] = sightings.legs[rows]
    hips = _steady_hips(legs[:, HIP], rate_hz)
    legs = (legs - hips[:, None, None]) / size[:, None, None, None]
    ankles, heels, toes = (mend(legs[:, joint], rate_hz) * _LEG_M for joint in (ANKLE, HEEL, TOE))
    noise_m = jitter(ankles)
    rear = _smoothed(_together(ankles, heels), rate_hz)
    is_end_on = _is_end_on(rear)
    axis = [1] if is_end_on else [0]
    feet = Feet(
        rear[:, :, axis],
        _smoothed(toes, rate_hz)[:, :, axis],
        np.zeros((len(frames), 1)),
        rate_hz,
        sightings.first_frame / rate_hz,
    )
    smoothing_s = _SMOOTHING_S * float(np.clip(np.sqrt(noise_m / _USUAL_NOISE_M), 1, 2))
    detection = detect_from_feet(feet, smoothing_s=smoothing_s, noise_m=noise_m, is_end_on=is_end_on)
    events = detection.events
    if (steps := len(times_of(events))) < _FEWEST_CONTACTS:
        events, steps, is_end_on = (), 0, False
    if is_end_on:
        # From behind, nothing marks a contact. Whoever faces us has their left leg on the picture's right.
        left_less_right = mean_of_known(legs[:, :, 0, 0] - legs[:, :, 1, 0], 1)
        facing = blur(np.nan_to_num(np.sign(left_less_right)), rate_hz / 2)
        events = tuple(compress(events, np.interp(times_of(events), detection.times_s, facing) > 0))
    return _Person(
        replace(detection, events=events), steps, float(np.median(lengths)), lengths.sum(), is_end_on
    )


def _steady_hips(pair: Array, rate_hz: float) -> Array:
    middle = pair.mean(axis=1)
    if np.isfinite(middle).sum() < np.isfinite(pair).sum() / 4:
        middle = mean_of_known(pair, 1)  # from the side, the far hip may never be seen
    middle = bridge(middle, len(middle))
    for stretch in whole_stretches(middle, 3):
        part = median_filter(middle[stretch], (5, 1), mode="nearest")
        # Mirrored about its ends, so that someone who walks in does not seem to slow there.
        padded = np.pad(part, ((len(part) - 1,) * 2, (0, 0)), mode="reflect", reflect_type="odd")
        middle[stretch] = blur(padded, _HIPS_S * rate_hz)[len(part) - 1 : 2 * len(part) - 1]
    return middle


def _together(ankles: Array, heels: Array) -> Array:
    """The ankle and the heel move alike, so each lessens the other's noise and fills its holes."""
    offset = np.nan_to_num(mean_of_known(heels - ankles, 0))
    return mean_of_known(np.stack([ankles, heels - offset]), 0)


def _smoothed(pair: Array, rate_hz: float) -> Array:
    columns = bridge(pair, LONGEST_HOLE_S * rate_hz).reshape(len(pair), -1)
    for column in columns.T:
        for stretch in whole_stretches(column, rate_hz):
            mean = column[stretch].mean()
            window = round(_SSA_WINDOW_S * rate_hz)
            column[stretch] = mean + ssa_smooth(column[stretch] - mean, window, share=_SSA_SHARE)
    return columns.reshape(pair.shape)


def _is_end_on(feet: Array) -> bool:
    apart = feet[:, 0] - feet[:, 1]
    across, down = np.sqrt(mean_of_known((apart - mean_of_known(apart, 0)) ** 2, 0))
    return bool(across < down)
