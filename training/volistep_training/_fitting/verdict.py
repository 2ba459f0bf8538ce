"""What a training's scores mean, in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from scipy.stats import poisson

from volistep_training._fitting.permutation import Evidence
from volistep_training._fitting.thresholds import UNBROKEN_REST_S, Thresholds, minutes_to_prove
from volistep_training._scoring.scores import Scores

_HIGHEST_P = 0.01
_LEAST_AUC = 0.6
_GOOD_AUC = 0.8
_GOOD_HIT_RATE = 0.5
_TOO_MANY_STARTS_P = 0.05
_REGION_MARGIN = 0.02  # of AUC
_LEAST_TURNS = 3

_REGION_CAUSES = {"posterior": "the sight of the cue", "frontal": "the eyes or the face's muscles"}


@dataclass(frozen=True)
class Verdict:
    """`name` is `good`, `practise` or `chance`."""

    name: str
    text: str


def confounded(labels: Sequence[str]) -> Verdict | None:
    """Judge the classes of the trials, in order of time, if that order alone spoils every score.

    EEG drifts, so even unbroken rest can be told into an earlier and a later part on held-out trials.
    """
    turns = sum(is_imagery for is_imagery, _ in groupby(label != "idle" for label in labels))
    if "idle" not in labels or turns >= _LEAST_TURNS:
        return None
    return Verdict(
        "chance",
        "No better than chance, as far as this calibration can show. Rest and imagery hardly take turns, so "
        "the scores may come from drift alone. Record a calibration with rest between the imagery trials.",
    )


def judge(
    scores: Scores,
    p_value: float,
    false_starts_per_minute: float,
    *,
    can_drive: bool,
    region_aucs: Mapping[str, float] | None = None,
) -> Verdict:
    """Judge cross-validated scores, and what the permutation test found."""
    if p_value > _HIGHEST_P or (scores.auc is not None and scores.auc < _LEAST_AUC):
        return Verdict(
            "chance",
            "No better than chance: this model cannot be shown to tell the classes apart. "
            "Check the electrodes, and record a longer calibration.",
        )
    if not can_drive:
        return Verdict("practise", "Better than chance, but without idle trials it serves only for practice.")
    started = f"{scores.hits} of {scores.imagery_periods} imagery trials"
    starts = f"{scores.false_starts} false start{'s' * (scores.false_starts != 1)}"
    found = f"it caught {started}, with {starts} in {scores.idle_minutes:.1f} min of rest"
    allowed = false_starts_per_minute * scores.idle_minutes
    other_source = _other_source(region_aucs or {})
    if poisson.sf(scores.false_starts - 1, allowed) < _TOO_MANY_STARTS_P:
        shortfall = f"it starts unasked more than {false_starts_per_minute:g} a minute"
    elif (scores.auc or 0) < _GOOD_AUC or (scores.hit_rate or 0) < _GOOD_HIT_RATE:
        shortfall = "not yet reliable enough to drive"
    else:
        caveat = ", but it may not be reading the motor cortex" if other_source else ""
        headline = f"Good enough to drive, with someone in attendance{caveat}"
        return Verdict("good", f"{headline}. {other_source}On held-out trials {found}.")
    headline = f"Practise more: better than chance, but {shortfall}"
    return Verdict("practise", f"{headline}. {other_source}On held-out trials {found}.")


def _other_source(aucs: Mapping[str, float]) -> str:
    """A tie counts: where every region scores near 1, none can beat the central one."""
    if "central" not in aucs:
        return "No channel lies over the motor cortex. " if aucs else ""
    least = max(aucs["central"] - _REGION_MARGIN, _LEAST_AUC)
    return "".join(
        f"The {region} channels alone do at least as well as the central ones, so {cause} may drive it. "
        for region, cause in _REGION_CAUSES.items()
        if aucs.get(region, 0) > least
    )


def short_calibration(thresholds: Thresholds, false_starts_per_minute: float) -> list[str]:
    """Return a warning if calibration cannot vouch for the rate."""
    needed = minutes_to_prove(false_starts_per_minute)
    warnings = []
    if thresholds.rest_minutes < needed:
        warnings.append(
            f"Calibration is too short for a false-start rate of {false_starts_per_minute:g} a minute: "
            f"it has {thresholds.rest_minutes:.1f} min of usable rest and needs {needed:.1f}. "
            "The thresholds are an estimate. Record more rest."
        )
    if not thresholds.unbroken_minutes:
        warnings.append(
            f"Calibration has no unbroken rest of {UNBROKEN_REST_S:g} s. Long rest may bring about twice as "
            "many false starts as the pauses between cues: record a minute or more of it as one idle trial."
        )
    return warnings


def wrong_region(evidence: Evidence, central: Sequence[str]) -> list[str]:
    """Return a warning for each part of the scalp that carries more than the motor cortex."""
    aucs = evidence.region_aucs
    if "central" not in aucs:
        return (
            ["No channel lies over the motor cortex, so the model may read something else."] if aucs else []
        )
    return [
        f"The {region} channels tell the classes apart better than the central ones (AUC {aucs[region]:.2f} "
        f"against {aucs['central']:.2f} on whole trials), so the model may be reading {cause}. "
        f"For the motor cortex alone, train with --channels {','.join(central)} or --channels motor."
        for region, cause in _REGION_CAUSES.items()
        if aucs.get(region, 0) > max(aucs["central"] + _REGION_MARGIN, _LEAST_AUC)
    ]
