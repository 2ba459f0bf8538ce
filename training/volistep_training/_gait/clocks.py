"""The straight line between two clocks, from moments that both have seen."""

import math
from dataclasses import dataclass

import numpy as np

from volistep_training._gait.signals import Array, Indices

MAX_DRIFT = 2.5e-3  # a camera at 29.97 Hz that is called 30 is off by 1e-3

_ANCHORS = 9
_NEAR_EVENTS = 16
_GUESSES_AN_ANCHOR = 6
_WORST_DRIFT_ERROR = 3e-4  # beyond this, assuming no drift is nearer the truth for most clocks


@dataclass(frozen=True, eq=False)
class ClockFit:
    """`eeg = gait + offset_s + drift * (gait - origin_s)`.

    Attributes
    ----------
    times_s, residuals_s : shape (n_pairs,)
        The gait clock's reading at each pair, and how far the pair lies from the line.
    has_drift
        False if the pairs span too little to measure the drift, which is then 0.
    """

    origin_s: float
    offset_s: float
    drift: float
    times_s: Array
    residuals_s: Array
    has_drift: bool

    def to_eeg(self, times_s: Array) -> Array:
        return times_s + self.offset_s + self.drift * (times_s - self.origin_s)

    @property
    def scatter_s(self) -> float:
        """The standard deviation of the pairs about the line."""
        return math.sqrt(np.sum(self.residuals_s**2) / max(1, len(self.times_s) - 1 - self.has_drift))

    def standard_error_s(self, at_s: float, least_scatter_s: float) -> float:
        away_s, spread_s = at_s - self.times_s.mean(), self.times_s - self.times_s.mean()
        variance = max(self.scatter_s, least_scatter_s) ** 2
        slope_variance = variance / np.sum(spread_s**2) if self.has_drift else (_WORST_DRIFT_ERROR / 2) ** 2
        return math.sqrt(variance / len(self.times_s) + slope_variance * away_s**2)


def fit_line(gait_s: Array, eeg_s: Array, origin_s: float, resolution_s: float) -> ClockFit:
    """Least squares, leaving out the pairs that lie far from the rest."""
    leads_s, keep = eeg_s - gait_s, np.ones(len(gait_s), dtype=np.bool_)
    for attempt in range(3):
        middle_s = gait_s[keep].mean()
        spread_s = gait_s[keep] - middle_s
        leverage_s = math.sqrt(np.sum(spread_s**2))
        has_drift = leverage_s * _WORST_DRIFT_ERROR > resolution_s / math.sqrt(12)
        drift = float(spread_s @ leads_s[keep]) / leverage_s**2 if has_drift else 0.0
        offset_s = float(leads_s[keep].mean() + drift * (origin_s - middle_s))
        residuals_s = leads_s - offset_s - drift * (gait_s - origin_s)
        if attempt < 2:
            keep = np.abs(residuals_s) <= max(5 * float(np.median(np.abs(residuals_s))), 1.5 * resolution_s)
    return ClockFit(origin_s, offset_s, drift, gait_s[keep], residuals_s[keep], has_drift)


def nearest(sorted_s: Array, times_s: Array) -> Indices:
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, times_s)


def candidate_fits(
    gait_s: Array,
    eeg_s: Array,
    origin_s: float,
    near_s: float | None,
    *,
    tolerance_s: float,
    resolution_s: float,
) -> list[ClockFit]:
    """The likeliest ways to pair two rising series of moments, either of which may lack some.

    A few moments are tried against every moment of the other series, with their neighbours. The best
    guesses then grow outwards, so that drift is learnt before it can carry one step onto the next.
    Given a rough offset, `near_s`, each is tried only against the moment that this points to.
    """
    guesses: list[tuple[float, float]] = []
    is_gait_shorter = len(gait_s) <= len(eeg_s)
    few_s, many_s = (gait_s, eeg_s) if is_gait_shorter else (eeg_s, gait_s)
    for anchor in np.unique(np.linspace(0, len(few_s) - 1, _ANCHORS).astype(int)):
        around_s = few_s[max(0, anchor - _NEAR_EVENTS) : anchor + _NEAR_EVENTS + 1] - few_s[anchor]
        expected_s = many_s[:, None] + around_s
        misses_s = many_s[nearest(many_s, expected_s)] - expected_s
        widths_s = tolerance_s / 3 + MAX_DRIFT / 2 * np.abs(around_s)
        scores = np.exp(-((misses_s / widths_s) ** 2) / 2).sum(axis=1)
        partners = np.argsort(-scores, kind="stable")[:_GUESSES_AN_ANCHOR]
        if near_s is not None:
            partners = nearest(many_s, few_s[[anchor]] + (near_s if is_gait_shorter else -near_s))
        for partner in partners:
            one_s, other_s = float(few_s[anchor]), float(many_s[partner])
            guesses.append((one_s, other_s) if is_gait_shorter else (other_s, one_s))
    fits = [_grow(gait_s, eeg_s, *guess, origin_s, tolerance_s, resolution_s) for guess in guesses]
    fits = [fit for fit in fits if abs(fit.drift) <= 1.2 * MAX_DRIFT]
    if near_s is None:
        return fits
    # Where a moment is lost, its neighbour answers in its place.
    reach_s = np.median(np.diff(many_s)) / 2 if len(many_s) > 1 else math.inf
    return [fit for fit in fits if abs(fit.offset_s - near_s) < reach_s]


def neighbouring_fits(
    fit: ClockFit, gait_s: Array, eeg_s: Array, *, tolerance_s: float, resolution_s: float
) -> list[ClockFit]:
    """The same pairing moved by one or two moments either way, which is how a steady rhythm misleads."""
    middle_s = fit.times_s[len(fit.times_s) // 2]
    partner = int(nearest(eeg_s, fit.to_eeg(np.array([middle_s])))[0])
    others_s = [
        eeg_s[index]
        for index in range(partner - 2, partner + 3)
        if index != partner and 0 <= index < len(eeg_s)
    ]
    return [
        _grow(gait_s, eeg_s, middle_s, other_s, fit.origin_s, tolerance_s, resolution_s)
        for other_s in others_s
    ]


def _grow(
    gait_s: Array,
    eeg_s: Array,
    anchor_s: float,
    partner_s: float,
    origin_s: float,
    tolerance_s: float,
    resolution_s: float,
) -> ClockFit:
    fit = fit_line(np.array([anchor_s]), np.array([partner_s]), origin_s, resolution_s)
    away_s = np.abs(gait_s - anchor_s)
    reach_s = tolerance_s / MAX_DRIFT / 4
    while True:
        times_s = gait_s[away_s <= reach_s]
        partners_s = eeg_s[nearest(eeg_s, fit.to_eeg(times_s))]
        beyond_s = np.abs(times_s - times_s.clip(fit.times_s[0], fit.times_s[-1]))
        # The wider the pairs so far, the better the drift is known.
        doubt = min(MAX_DRIFT, tolerance_s / max(float(np.ptp(fit.times_s)), 1e-9))
        is_near = np.abs(partners_s - fit.to_eeg(times_s)) <= tolerance_s + doubt * beyond_s
        if is_near.any():
            fit = fit_line(times_s[is_near], partners_s[is_near], origin_s, resolution_s)
        if reach_s > 2 * away_s.max():
            return fit
        reach_s *= 2
