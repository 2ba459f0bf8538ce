"""Gait events from where the feet are, for markers and for a camera alike.

Seen from the hips, a foot swings forwards and then rides back with the ground, on a treadmill or off it.
The heel is furthest forward some 50 ms before it lands, so a contact is timed a little later, when the
heel has taken up most of the ground's speed. A toe-off is when the toe gives that speed up.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.ndimage import uniform_filter1d

from volistep_edge._recordings.gaps import gap_spans
from volistep_training._gait.events import FEET, Detection, GaitEvent, Kind
from volistep_training._gait.signals import (
    Array,
    blur,
    bridge,
    crossing,
    whole_stretches,
)

LONGEST_HOLE_S = 0.35

_BODY_S = 0.4
_HEADING_S = 2.0
_STANCE_S = 0.4
_SHORTEST_STANCE_S = 0.15
_GROUND_SHARE = 0.65
_END_ON_GROUND_SHARE = 0.1
_LONGEST_SETTLING_S = 0.2
_LEAST_SWING_M = 0.06
_LEAST_SWING_M_S = 0.2
_LEAST_SEEN_SHARE = 0.17
_SWING_SHARE = 0.25  # of the usual swing


@dataclass(frozen=True, eq=False)
class Feet:
    """Positions in metres, with NaN where they are unknown.

    Attributes
    ----------
    heels, toes : shape (n_frames, 2, n_axes)
        Left, then right. An ankle may stand in for either.
    hips : shape (n_frames, n_axes)
        Any point of the pelvis.
    """

    heels: Array
    toes: Array
    hips: Array
    rate_hz: float
    start_s: float = 0.0


def detect_from_feet(
    feet: Feet, *, smoothing_s: float = 0.012, noise_m: float = 0.0, is_end_on: bool = False
) -> Detection:
    """Find contacts and toe-offs. The direction of the walk is found frame by frame.

    `is_end_on` is for one axis that runs down a picture taken from the front. A swing then shows as the
    foot coming down, and ends at the contact.
    """
    rate_hz, longest = feet.rate_hz, LONGEST_HOLE_S * feet.rate_hz
    heels, toes = (
        _velocities(bridge(part, longest), rate_hz, smoothing_s) for part in (feet.heels, feet.toes)
    )
    hips = _velocities(bridge(feet.hips, longest)[:, None], rate_hz, _BODY_S / 4)[:, 0]
    # On average the feet go where the body goes, so they can stand in for the hips.
    body = np.where(np.isfinite(hips), hips, _slow_mean(heels.mean(axis=1), _BODY_S * rate_hz))
    heels, toes = heels - body[:, None], toes - body[:, None]
    forward = np.ones_like(body) if is_end_on else _headings(heels, rate_hz)
    heels, toes = (np.einsum("nfa,na->nf", part, forward) for part in (heels, toes))

    toes = np.where(np.isfinite(toes), toes, heels)
    share = _END_ON_GROUND_SHARE if is_end_on else _GROUND_SHARE
    least_m = max(_LEAST_SWING_M, 4 * noise_m)
    events = [
        GaitEvent(feet.start_s + position / rate_hz, kind, side)
        for side, heel, toe in zip(FEET, heels.T, toes.T, strict=True)
        for position, kind in _foot_events(heel, toe, rate_hz, least_m, share)
        if kind == "contact" or not is_end_on
    ]
    traces = dict(zip(FEET, heels.T, strict=True))
    return Detection(tuple(sorted(events)), feet.start_s, rate_hz, traces, "Heel's forward speed", "m/s")


def _velocities(points: Array, rate_hz: float, smoothing_s: float) -> Array:
    velocities = np.full_like(points, np.nan)
    for index in range(points.shape[1]):
        for stretch in whole_stretches(points[:, index], 3):
            # Smoothing after the difference keeps the speed true up to the ends.
            change = np.gradient(points[stretch, index], axis=0)
            velocities[stretch, index] = blur(change, smoothing_s * rate_hz) * rate_hz
    return velocities


def _slow_mean(values: Array, width_samples: float) -> Array:
    weights = blur(np.isfinite(values).astype(np.float64), width_samples)
    return blur(np.nan_to_num(values), width_samples) / np.where(weights > 0.1, weights, np.nan)


def _headings(velocities: Array, rate_hz: float) -> Array:
    """The feet's principal axis about each frame, pointing the way that they move faster: the swing."""
    known = np.nan_to_num(velocities)

    def around(values: Array) -> Array:
        size = max(1, round(_HEADING_S * rate_hz / 1.5))
        for _ in range(2):
            values = uniform_filter1d(values, size, axis=0, mode="constant")
        return values

    axes = np.linalg.eigh(around(np.einsum("nfa,nfb->nab", known, known)))[1][:, :, -1]
    lean = around(np.einsum("nfa,nf->na", known, np.sum(known**2, axis=2)))
    headings: Array = axes * np.where(np.sum(axes * lean, axis=1) < 0, -1.0, 1.0)[:, None]
    return headings


def _foot_events(
    heel: Array, toe: Array, rate_hz: float, least_m: float, share: float
) -> Iterator[tuple[float, Kind]]:
    swings = _swings(heel, rate_hz, least_m)
    stance, settling = round(_STANCE_S * rate_hz), round(_LONGEST_SETTLING_S * rate_hz)
    for index, (start, stop) in enumerate(swings):
        earliest = max(start - stance, swings[index - 1][1] if index else 0)
        latest = min(stop + stance, swings[index + 1][0] if index + 1 < len(swings) else len(heel))
        middle = start + int(np.nanargmax(heel[start:stop]))
        # Run backwards, leaving the ground is the same as settling on it.
        leaving = toe[earliest : middle + 1][::-1]
        if (frames := _settled_after(leaving, settling, share)) is not None:
            yield middle - frames, "toe_off"
        if (frames := _settled_after(heel[stop - 1 : latest], settling, share)) is not None:
            yield stop - 1 + frames, "contact"


def _swings(heel: Array, rate_hz: float, least_m: float) -> list[tuple[int, int]]:
    def reach_m(start: int, stop: int) -> float:
        # Of a swing that comes into sight late, only the end is seen.
        is_cut = (start == 0 or np.isnan(heel[start - 1])) and stop - start > 1
        seen_m = float(np.nansum(heel[start:stop]) / rate_hz)
        return seen_m / _LEAST_SEEN_SHARE if is_cut else seen_m

    spans: list[tuple[int, int]] = []
    for start, stop in gap_spans(heel > 0):
        if heel[start:stop].max() > _LEAST_SWING_M_S and reach_m(start, stop) > least_m / 3:
            is_same = bool(spans) and start - spans[-1][1] < _SHORTEST_STANCE_S * rate_hz
            spans.append((spans.pop()[0] if is_same else start, stop))
    reaches_m = np.array([reach_m(*span) for span in spans])
    if not any(np.nansum(heel[start:stop]) > least_m * rate_hz for start, stop in spans):
        return []
    enough_m = max(least_m, _SWING_SHARE * np.median(reaches_m[reaches_m > least_m]))
    return list(compress(spans, reaches_m > enough_m))


def _settled_after(speed: Array, longest: int, share: float) -> float | None:
    """The frames until a swinging foot has `share` of the ground's speed, or None if that is not seen."""
    holes = np.flatnonzero(~np.isfinite(speed))
    speed = speed[: holes[0]] if len(holes) else speed
    backwards = np.flatnonzero(speed <= 0)
    if not len(backwards) or backwards[0] == 0:
        return None
    turn = int(backwards[0])
    level = share * min(0.0, float(np.median(speed[turn:])))
    settled = np.flatnonzero(speed[turn : turn + longest + 1] <= level)
    return crossing(speed, turn + int(settled[0]) - 1, level) if len(settled) else float(turn)
