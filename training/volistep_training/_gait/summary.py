"""Cadence, step time, variability and asymmetry."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_training._gait.events import FEET, GaitEvent, Side

_NEAR_STEPS = 6
_PAUSE_FACTOR = 1.75


@dataclass(frozen=True)
class Step:
    """From one contact to the other foot's. `side` is that of the foot that lands at `end_s`."""

    end_s: float
    duration_s: float
    side: Side


@dataclass(frozen=True)
class Summary:
    """None marks what the events cannot give. docs/gait.md defines each field."""

    contacts: int
    steps: int
    bouts: int
    cadence_per_min: float | None
    step_time_s: float | None
    step_time_sd_s: float | None
    variability_percent: float | None
    asymmetry_percent: float | None
    left_step_time_s: float | None
    right_step_time_s: float | None
    stance_percent: float | None


def bouts_of(events: Sequence[GaitEvent]) -> list[list[Step]]:
    """Steps in unbroken runs. One foot twice in a row is a stride or a missed contact, and no step."""
    bouts: list[list[Step]] = [[]]
    pairs = list(pairwise(event for event in events if event.kind == "contact"))
    durations_s = [after.time_s - before.time_s for before, after in pairs]
    for index, ((before, after), duration_s) in enumerate(zip(pairs, durations_s, strict=True)):
        # Above the median, so that the longer steps of a limp are not taken for pauses.
        usual_s = np.quantile(durations_s[max(0, index - _NEAR_STEPS) : index + _NEAR_STEPS + 1], 0.7)
        if duration_s > min(LONGEST_STEP_S, _PAUSE_FACTOR * usual_s):
            bouts.append([])
        elif not after.side or after.side != before.side:
            bouts[-1].append(Step(after.time_s, duration_s, after.side))
    return [bout for bout in bouts if bout]


def summarise(events: Sequence[GaitEvent]) -> Summary:
    bouts = bouts_of(events)
    steps = [step for bout in bouts for step in bout]
    mean_s = _mean([step.duration_s for step in steps])
    sd_s = float(np.std([step.duration_s for step in steps], ddof=1)) if len(steps) > 1 else None
    left_s, right_s = (_mean([step.duration_s for step in steps if step.side == side]) for side in FEET)
    difference_s = _alternation_s(bouts) if left_s is None or right_s is None else abs(left_s - right_s)
    return Summary(
        contacts=sum(event.kind == "contact" for event in events),
        steps=len(steps),
        bouts=len(bouts),
        cadence_per_min=60 / mean_s if mean_s else None,
        step_time_s=mean_s,
        step_time_sd_s=sd_s,
        variability_percent=100 * sd_s / mean_s if mean_s and sd_s is not None else None,
        asymmetry_percent=100 * difference_s / mean_s if mean_s and difference_s is not None else None,
        left_step_time_s=left_s,
        right_step_time_s=right_s,
        stance_percent=_mean([share for side in FEET for share in _stance_percents(events, side)]),
    )


def describe(summary: Summary) -> str:
    if summary.step_time_s is None:
        found = f"{summary.contacts} contacts, but no steps from one foot to the other."
        return found if summary.contacts else "No walking found."
    lines = {
        "Contacts": f"{summary.contacts}, in {summary.bouts} bout{'s' * (summary.bouts != 1)}",
        "Cadence": f"{summary.cadence_per_min:.1f} steps a minute",
        "Step time": f"{summary.step_time_s:.3f} s",
    }
    if summary.variability_percent is not None:
        lines["Variability"] = f"{summary.variability_percent:.1f}% (SD {summary.step_time_sd_s:.3f} s)"
    if summary.asymmetry_percent is not None:
        sides = "between alternate steps"
        if summary.left_step_time_s is not None and summary.right_step_time_s is not None:
            sides = f"left {summary.left_step_time_s:.3f} s, right {summary.right_step_time_s:.3f} s"
        lines["Asymmetry"] = f"{summary.asymmetry_percent:.1f}% ({sides})"
    if summary.stance_percent is not None:
        lines["Stance"] = f"{summary.stance_percent:.1f}% of the stride"
    return "\n".join(f"{heading:<13}{text}" for heading, text in lines.items())


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _alternation_s(bouts: Sequence[Sequence[Step]]) -> float | None:
    """Without sides: odd steps against even, six at a time, so that a missed contact spoils few."""
    differences_s = []
    for bout in bouts:
        for start in range(0, len(bout) - 5, 6):
            durations_s = np.array([step.duration_s for step in bout[start : start + 6]])
            differences_s.append(abs(durations_s[::2].mean() - durations_s[1::2].mean()))
    return float(np.median(differences_s)) if differences_s else None


def _stance_percents(events: Sequence[GaitEvent], side: Side) -> list[float]:
    own = [event for event in events if event.side == side]
    return [
        100 * (lift.time_s - first.time_s) / (second.time_s - first.time_s)
        for first, lift, second in zip(own, own[1:], own[2:], strict=False)
        if (first.kind, lift.kind, second.kind) == ("contact", "toe_off", "contact")
        and 0 < second.time_s - first.time_s <= 2 * LONGEST_STEP_S
    ]
