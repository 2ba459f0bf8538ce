"""Where a gait stream lies on the EEG's clock, or a refusal if more than one answer fits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import correlate

from volistep_edge._errors import InputError
from volistep_training._gait.clocks import ClockFit, candidate_fits, fit_line, nearest, neighbouring_fits
from volistep_training._gait.events import Detection, times_of
from volistep_training._gait.force import FORCE
from volistep_training._gait.signals import Array, blur, summit

_TRIGGER_TOLERANCE_S = 0.03
_STEP_TOLERANCE_S = 0.12
_FEWEST_STEPS = 8
_LEAST_MATCHED_SHARE = 0.6
_CLEARLY_WORSE = 1.3  # times the scatter
_CLEAR_EVIDENCE = 6.0  # nats
_MOST_MOMENTS = 500_000

_WINDOW_S = 4.0
_BOUNCE_S = 0.02
_LEAST_CORRELATION = 0.7
_FEWEST_WINDOWS = 3


@dataclass(frozen=True)
class Alignment:
    """`eeg_time = gait_time + offset_s + drift_ppm / 1e6 * (gait_time - origin_s)`.

    Attributes
    ----------
    origin_s
        The gait stream's first sample, on its own clock.
    drift_ppm
        None if the match is too short to measure it. No drift is then applied.
    matched
        How many triggers or steps were paired.
    residual_s
        The standard deviation of what was fitted, about the line.
    uncertainty_s
        Twice the line's standard error at the worse end of the stream. A constant lag is not in it.
    """

    method: Literal["triggers", "steps", "waveform"]
    origin_s: float
    offset_s: float
    drift_ppm: float | None
    matched: int
    residual_s: float
    uncertainty_s: float

    def to_eeg(self, times_s: Array) -> Array:
        return times_s + self.offset_s + (self.drift_ppm or 0) * 1e-6 * (times_s - self.origin_s)


@dataclass(frozen=True)
class _Match:
    """`unmatched` counts the moments, of either stream, that fall while both record and have no partner."""

    fit: ClockFit
    matched: int
    unmatched: int
    share: float
    scatter_s: float


def align_by_triggers(
    gait: Detection,
    gait_s: Array,
    eeg_s: Array,
    *,
    eeg_duration_s: float,
    eeg_rate_hz: float,
    near_s: float | None = None,
) -> Alignment:
    """Pair two rising series of triggers. Either may have lost some, or have others. Raises `InputError`."""
    resolution_s = 1 / min(gait.rate_hz, eeg_rate_hz)
    tolerance_s = max(_TRIGGER_TOLERANCE_S, 1.5 * resolution_s)
    best, rivals = _search(gait, gait_s, eeg_s, eeg_duration_s, tolerance_s, resolution_s, near_s)
    counts = f"the gait stream's {len(gait_s)} triggers and the EEG's {len(eeg_s)}"
    is_whole = best is not None and best.matched == len(gait_s) == len(eeg_s)
    if best is None or not (is_whole or (best.matched > 1 and best.share >= _LEAST_MATCHED_SHARE)):
        raise InputError(f"No offset pairs {counts}. Check that both are of one session, and --trigger.")
    # A wrong pairing of even triggers shows only by expecting one where a recorder saw none.
    _refuse_rivals(
        best,
        rivals,
        counts,
        "Give the rough offset with --near, or send triggers at uneven intervals.",
        lambda rival: rival.unmatched > best.unmatched + (not is_whole),
    )
    return _alignment("triggers", best.fit, best.matched, gait, resolution_s)


def align_by_gait(gait: Detection, headset: Detection, *, near_s: float | None = None) -> Alignment:
    """Pair the stream's steps with those that the headset felt. Raises `InputError`."""
    gait_s, eeg_s = times_of(gait.events), times_of(headset.events)
    counts = f"the gait stream's {len(gait_s)} steps and the headset's {len(eeg_s)}"
    resolution_s = 1 / min(gait.rate_hz, headset.rate_hz)
    best, rivals = _search(gait, gait_s, eeg_s, headset.times_s[-1], _STEP_TOLERANCE_S, resolution_s, near_s)
    if best is None or best.matched < _FEWEST_STEPS or best.share < _LEAST_MATCHED_SHARE:
        raise InputError(
            f"No offset pairs {counts}. Check that both are of one walk, of {_FEWEST_STEPS} steps or more, "
            "and that the rate is right."
        )
    _refuse_rivals(
        best,
        rivals,
        counts,
        "Give the rough offset with --near, use triggers, or include a stop or a change of pace.",
        # Only the true pairing gets starts, stops and changes of pace right.
        lambda rival: rival.share < best.share - 0.2 and rival.unmatched > best.unmatched + _FEWEST_STEPS,
    )
    if (refined := _by_waveform(best.fit, gait, headset, resolution_s)) is not None:
        return _alignment("waveform", refined, best.matched, gait, resolution_s / 4)
    return _alignment("steps", best.fit, best.matched, gait, resolution_s)


def _search(
    gait: Detection,
    gait_s: Array,
    eeg_s: Array,
    eeg_duration_s: float,
    tolerance_s: float,
    resolution_s: float,
    near_s: float | None,
) -> tuple[_Match | None, list[_Match]]:
    """Return the best pairing, and the others that differ from it. `near_s` is a rough offset."""
    if max(len(gait_s), len(eeg_s)) > _MOST_MOMENTS:
        raise InputError(f"There are over {_MOST_MOMENTS:,} triggers or steps to pair. Split the recordings.")
    if not len(gait_s) or not len(eeg_s):
        return None, []
    ends_s = gait.times_s[[0, -1]]

    def judge(fit: ClockFit) -> _Match:
        moved_s, (first_s, last_s) = fit.to_eeg(gait_s), fit.to_eeg(ends_s)
        partners = nearest(eeg_s, moved_s)
        misses_s = np.abs(eeg_s[partners] - moved_s)
        matched = len(np.unique(partners[misses_s <= tolerance_s]))
        shared = (
            max(matched, int(np.sum((moved_s >= 0) & (moved_s <= eeg_duration_s)))),
            max(matched, int(np.sum((eeg_s >= first_s) & (eeg_s <= last_s)))),
        )
        scatter_s = math.hypot(fit.scatter_s, resolution_s / 3)
        return _Match(fit, matched, sum(shared) - 2 * matched, matched / max(1, min(shared)), scatter_s)

    def merit(match: _Match) -> float:
        # The log of how much likelier these pairs are by this line than by chance.
        return (match.matched - 1) * math.log(2 * tolerance_s / match.scatter_s) - match.unmatched

    limits = {"tolerance_s": tolerance_s, "resolution_s": resolution_s}
    matches = [judge(fit) for fit in candidate_fits(gait_s, eeg_s, gait.start_s, near_s, **limits)]
    most = max((match.matched for match in matches), default=0)
    matches = [match for match in matches if match.matched >= most / 3]
    if not matches:
        return None, []
    if near_s is None:
        matches += map(judge, neighbouring_fits(max(matches, key=merit).fit, gait_s, eeg_s, **limits))
    best = max(matches, key=merit)
    middle_s = best.fit.times_s[[len(best.fit.times_s) // 2]]
    return best, [
        match
        for match in matches
        if abs(match.fit.to_eeg(middle_s) - best.fit.to_eeg(middle_s))[0] > 2 * tolerance_s
    ]


def _refuse_rivals(
    best: _Match, rivals: list[_Match], counts: str, remedy: str, is_contradicted: Callable[[_Match], bool]
) -> None:
    for rival in sorted(rivals, key=lambda rival: -rival.matched):
        ratio = rival.scatter_s / best.scatter_s
        is_looser = ratio > _CLEARLY_WORSE and (best.matched - 2) * math.log(ratio) > _CLEAR_EVIDENCE
        if 2 * rival.matched > best.matched and not is_looser and not is_contradicted(rival):
            raise InputError(
                f"The match is ambiguous: offsets of {best.fit.offset_s:.3f} and {rival.fit.offset_s:.3f} s "
                f"pair {counts} about equally well. {remedy}"
            )


def _by_waveform(fit: ClockFit, gait: Detection, headset: Detection, resolution_s: float) -> ClockFit | None:
    """Time the body's bounce itself, which needs no agreement on what moment a heel strike is.

    The force under both feet together is the body's mass times its upward acceleration.
    """
    is_bounce = gait.unit == headset.unit or (gait.quantity == FORCE and len(gait.traces) == 2)
    if not is_bounce:
        return None
    rate_hz, eeg_times_s = headset.rate_hz, headset.times_s
    total = blur(np.sum(list(gait.traces.values()), axis=0), _BOUNCE_S * gait.rate_hz)
    theirs = np.interp(eeg_times_s, fit.to_eeg(gait.times_s), total, left=np.nan, right=np.nan)
    ours = blur(headset.traces[""], _BOUNCE_S * rate_hz)
    size, reach = round(_WINDOW_S * rate_hz), round(1.5 * _STEP_TOLERANCE_S * rate_hz)
    starts = np.unique((fit.to_eeg(fit.times_s) * rate_hz // size).astype(int)) * size
    pairs = []
    for start in starts[(starts >= reach) & (starts + size + reach <= len(ours))]:
        piece, around = theirs[start : start + size], ours[start - reach : start + size + reach]
        if not np.isfinite(piece.sum() + around.sum()):
            continue
        piece = piece - piece.mean()
        spreads = np.lib.stride_tricks.sliding_window_view(around, size).std(axis=1)
        likeness = correlate(around, piece, "valid") / (size * spreads * piece.std() + 1e-12)
        top = int(np.argmax(likeness))
        if likeness[top] >= _LEAST_CORRELATION and 0 < top < 2 * reach:
            at_s = float(np.average(eeg_times_s[start : start + size], weights=piece**2))
            gait_at_s = fit.origin_s + (at_s - fit.offset_s - fit.origin_s) / (1 + fit.drift)
            pairs.append((gait_at_s, at_s + (summit(likeness, top) - reach) / rate_hz))
    if len(pairs) < max(_FEWEST_WINDOWS, len(starts) / 2):
        return None
    gait_s, eeg_s = np.array(pairs).T
    return fit_line(gait_s, eeg_s, fit.origin_s, resolution_s / 4)


def _alignment(
    method: Literal["triggers", "steps", "waveform"],
    fit: ClockFit,
    matched: int,
    gait: Detection,
    resolution_s: float,
) -> Alignment:
    error_s = max(
        fit.standard_error_s(end_s, resolution_s / math.sqrt(12)) for end_s in gait.times_s[[0, -1]]
    )
    drift_ppm = fit.drift * 1e6 if fit.has_drift else None
    return Alignment(method, fit.origin_s, fit.offset_s, drift_ppm, matched, fit.scatter_s, 2 * error_s)
