"""Each method's effect on the stride harmonics and on held-out decoding, and whether any is worth using."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording
from volistep_models._cleaning import LIVE_METHODS
from volistep_training._cleaning.harmonics import harmonics_uv
from volistep_training._cleaning.held_out import HeldOut, change_error
from volistep_training._cleaning.methods import clean_recording, narrow
from volistep_training._cleaning.strides import find_bouts

LEAST_GAIN = 0.01  # of AUC
_LUCK = 0.05  # the chance that any method seems to help when none does

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """The first of a comparison is `none`, which changes are measured from.

    Attributes
    ----------
    harmonics_fall
        As a share of the amplitude without cleaning.
    auc_margin
        How large a change luck could give to the best of the methods compared.
    refusal
        Why the method could not be tried, or empty.
    """

    method: str
    live: bool
    harmonics_uv: float | None = None
    harmonics_fall: float | None = None
    auc: float | None = None
    auc_change: float | None = None
    auc_margin: float | None = None
    hits: int | None = None
    false_starts: int | None = None
    refusal: str = ""


def compare_cleaning(
    recordings: Sequence[Recording],
    channels: Sequence[str],
    methods: Sequence[str],
    decode: Callable[[Sequence[Recording]], HeldOut] | None,
) -> list[Outcome]:
    """`decode` cross-validates a decoder on recordings. Without it, only the harmonics are compared."""
    recordings = [narrow(recording, channels)[0] for recording in recordings]
    bouts = [find_bouts(recording) for recording in recordings]
    before_uv = harmonics_uv(zip(recordings, bouts, strict=True))
    if not before_uv:
        raise InputError(
            "No three undamaged strides in a row were found, so there is nothing to clean. "
            "Give a recording made while walking."
        )
    plain = decode(recordings) if decode else None
    outcomes = [_with_scores(Outcome("none", True, before_uv), plain)]
    deviations = NormalDist().inv_cdf(1 - _LUCK / len(methods))
    for method in methods:
        _log.info("Trying %s.", method)
        outcome = Outcome(method, method in LIVE_METHODS)
        try:
            cleaned = [clean_recording(recording, method, channels) for recording in recordings]
            after_uv = harmonics_uv(zip(cleaned, bouts, strict=True)) or 0.0
            outcome = replace(outcome, harmonics_uv=after_uv, harmonics_fall=1 - after_uv / before_uv)
            held_out = decode(cleaned) if decode else None
        except InputError as error:
            outcomes.append(replace(outcome, refusal=str(error)))
            continue
        outcome = _with_scores(outcome, held_out)
        if plain and held_out and plain.auc is not None and held_out.auc is not None:
            margin = deviations * change_error(plain, held_out)
            outcome = replace(outcome, auc_change=held_out.auc - plain.auc, auc_margin=margin)
        outcomes.append(outcome)
    return outcomes


def recommend(outcomes: Sequence[Outcome]) -> tuple[str, str]:
    """Return a live method or `none`, and the advice in words."""
    plain, *others = outcomes
    if plain.auc is None:
        return "none", "Leave cleaning off: without labelled trials, nothing shows that it helps decoding."
    helpful = sorted(filter(_helps, others), key=lambda each: -(each.auc_change or 0))
    live = [each for each in helpful if each.live]
    if safe := [each for each in live if (each.false_starts or 0) <= (plain.false_starts or 0)]:
        best = safe[0]
        return best.method, (
            f"Train with --clean {best.method}: it raised the held-out AUC by {best.auc_change:.3f}, "
            "more than luck would. It was picked on these recordings, so check the model on a new one."
        )
    if live:
        return "none", f"Leave cleaning off: {live[0].method} raised the AUC, but the false starts too."
    if helpful:
        return (
            "none",
            f"Leave cleaning off for live use: {helpful[0].method} helped, but reads later samples.",
        )
    return "none", "Leave cleaning off: no method measurably improved held-out decoding."


def _helps(outcome: Outcome) -> bool:
    return (outcome.auc_change or 0) > max(LEAST_GAIN, outcome.auc_margin or 0)


def _with_scores(outcome: Outcome, held_out: HeldOut | None) -> Outcome:
    if held_out is None:
        return outcome
    return replace(outcome, auc=held_out.auc, hits=held_out.hits, false_starts=held_out.false_starts)
