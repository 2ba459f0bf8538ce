"""Follows each person from frame to frame."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from volistep_training._gait.openpose import ANKLE, HIP, KNEE, Sightings
from volistep_training._gait.signals import Array, Indices, mean_of_known

# Distances are in lengths of the leg.
_FURTHEST_JUMP = 0.6
_DRIFT_PER_S = 1.5
_LONGEST_COASTING_S = 0.5
_LONGEST_ABSENCE_S = 20.0
_ABSENCE_COST = 0.15
_FOLLOWING_S = 0.1


@dataclass(eq=False)
class _Track:
    place: Array
    frame: int
    velocity: Array = field(default_factory=lambda: np.zeros(3))
    rows: list[int] = field(default_factory=list)


def leg_lengths(legs: Array) -> Array:
    """From legs of shape (n, 5, 2, 2), in the image's unit. Thigh and shank each count as half."""
    segments = np.linalg.norm(legs[:, [KNEE, ANKLE]] - legs[:, [HIP, KNEE]], axis=3)
    whole = mean_of_known(np.linalg.norm(legs[:, ANKLE] - legs[:, HIP], axis=2), 1)
    lengths = 2 * mean_of_known(segments.reshape(len(legs), 4), 1)
    return np.where(np.isfinite(lengths), lengths, whole)


def follow_people(sightings: Sightings, rate_hz: float) -> list[Indices]:
    """Return the rows of `sightings` that belong to each person. OpenPose lists people in no fixed order."""
    legs = sightings.legs
    hips, knees = (mean_of_known(legs[:, joint], 1) for joint in (HIP, KNEE))
    lengths = leg_lengths(legs)
    hips = np.where(np.isfinite(hips), hips, knees - np.outer(lengths, [0, 0.5]))
    places = np.column_stack([hips, lengths])
    usable = np.flatnonzero(np.isfinite(places).all(axis=1) & (lengths > 0))
    tracks: list[_Track] = []
    recent: list[_Track] = []
    for rows in (
        np.split(usable, np.flatnonzero(np.diff(sightings.frames[usable])) + 1) if len(usable) else ()
    ):
        frame = int(sightings.frames[rows[0]])
        # A stray sighting is soon forgotten, but someone who leaves the picture may come back.
        recent = [
            track
            for track in recent
            if frame - track.frame <= min(_LONGEST_ABSENCE_S * rate_hz, 5 * len(track.rows))
        ]
        matched = _match(recent, places[rows], frame, rate_hz)
        for index, row in enumerate(rows):
            if (track := matched.get(index)) is None:
                track = _Track(places[row], frame)
                tracks.append(track)
                recent.append(track)
            else:
                _move(track, places[row], frame, rate_hz)
            track.rows.append(row)
    return [np.array(track.rows) for track in tracks]


def _expected(track: _Track, frame: int, rate_hz: float) -> Array:
    return track.place + track.velocity * min(frame - track.frame, _LONGEST_COASTING_S * rate_hz)


def _match(tracks: list[_Track], places: Array, frame: int, rate_hz: float) -> dict[int, _Track]:
    if not tracks:
        return {}
    expected = np.array([_expected(track, frame, rate_hz) for track in tracks])
    absent_s = np.minimum([(frame - track.frame - 1) / rate_hz for track in tracks], _LONGEST_COASTING_S)
    misses = (places[None] - expected[:, None]) / np.array([track.place[2] for track in tracks])[
        :, None, None
    ]
    # Someone who crosses behind or in front has another size, and their hips another height.
    costs = np.linalg.norm(misses * [1, 2, 1], axis=2)
    limits = _FURTHEST_JUMP + _DRIFT_PER_S * absent_s[:, None]
    is_near = costs < limits
    costs += _ABSENCE_COST * absent_s[:, None] / _LONGEST_COASTING_S
    pairs = zip(*linear_sum_assignment(np.where(is_near, costs, 10.0)), strict=True)
    return {column: tracks[row] for row, column in pairs if is_near[row, column]}


def _move(track: _Track, place: Array, frame: int, rate_hz: float) -> None:
    expected, elapsed = _expected(track, frame, rate_hz), frame - track.frame
    gain = max(1 - np.exp(-elapsed / (_FOLLOWING_S * rate_hz)), 1 / (1 + len(track.rows)))
    miss = place - expected
    track.velocity = track.velocity + gain**2 / (2 - gain) * miss * [1, 1, 0] / elapsed
    track.place, track.frame = expected + gain * miss, frame
