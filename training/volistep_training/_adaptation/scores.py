"""How well strikes are told apart, and what the runtime would ask for. It needs no extra."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.decision import Decision
from volistep_edge._gait.adaptation import LABELLED_STEPS, LONGEST_STEP_S
from volistep_edge._gait.pace import PaceRule
from volistep_models._spec import DecisionRule
from volistep_training._adaptation.strikes import Mask, Strikes
from volistep_training._scoring.table import aligned

_ANSWER_STEPS = LABELLED_STEPS + 2  # a request this soon after a change of tone answers it


@dataclass(frozen=True)
class Readings:
    """What was made of each of the `strikes`.

    Attributes
    ----------
    probabilities : shape (n_strikes, n_classes)
    from_footfalls : shape (n_strikes,), or None if there were too few blocks to fit on
        The class by the accelerometer alone.
    """

    strikes: Strikes
    probabilities: NDArray[np.float64]
    is_doubtful: Mask
    from_footfalls: NDArray[np.intp] | None

    @property
    def scored(self) -> Mask:
        return self.strikes.labelled & ~self.is_doubtful


@dataclass(frozen=True)
class Requests:
    """Of the `changes` of tone, how many were `followed`. Every other request is `unasked`."""

    changes: int
    followed: int
    unasked: int
    walking_minutes: float


@dataclass(frozen=True)
class StrikeScores:
    """Accuracies are balanced: the mean of each class's share of right answers, over sound labelled strikes.

    `confusion` has a row for each true class.
    """

    accuracy: float | None
    accelerometer_accuracy: float | None
    chance: float
    steps: dict[str, int]
    doubtful_steps: int
    confusion: list[list[int]]
    requests: Requests | None

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def balanced_accuracy(labels: NDArray[np.intp], predicted: NDArray[np.intp], n_classes: int) -> float | None:
    """None if a class is absent."""
    counts = np.bincount(labels, minlength=n_classes)
    return float((np.bincount(labels, labels == predicted) / counts).mean()) if counts.all() else None


def score_strikes(readings: Readings, rule: DecisionRule, run: int | None = None) -> StrikeScores:
    """Score one run, or all together."""
    strikes, n_classes = readings.strikes, len(readings.strikes.classes)
    chosen = np.ones(len(strikes.runs), np.bool_) if run is None else strikes.runs == run
    scored = chosen & readings.scored
    labels, predicted = strikes.labels[scored], readings.probabilities[scored].argmax(axis=1)
    confusion = np.bincount(labels * n_classes + predicted, minlength=n_classes**2).reshape(n_classes, -1)
    footfalls = readings.from_footfalls
    return StrikeScores(
        balanced_accuracy(labels, predicted, n_classes),
        None if footfalls is None else balanced_accuracy(labels, footfalls[scored], n_classes),
        1 / n_classes,
        dict(zip(strikes.classes, confusion.sum(axis=1).tolist(), strict=True)),
        int((chosen & strikes.labelled & readings.is_doubtful).sum()),
        confusion.tolist(),
        _replay(readings, rule, chosen) if "faster" in strikes.classes else None,
    )


def _replay(readings: Readings, rule: DecisionRule, chosen: Mask) -> Requests:
    """Put every strike, labelled or not, through the runtime's rule."""
    strikes = readings.strikes
    changes = followed = requests = 0
    walking_s = 0.0
    for run in np.unique(strikes.runs[chosen]):
        members, pace_rule = np.flatnonzero(strikes.runs == run), PaceRule(strikes.classes, rule)
        times_s, doubts = strikes.times_s[members], np.where(readings.is_doubtful[members], "doubtful", "")
        decisions = map(Decision, times_s, readings.probabilities[members].tolist(), doubts, doubts)
        wishes = [pace_rule.update(decision) for decision in decisions]
        requests += sum(map(bool, wishes))
        steps_s = np.diff(times_s)
        walking_s += float(steps_s[steps_s <= LONGEST_STEP_S].sum())
        for direction in ("faster", "slower"):
            adapting = np.flatnonzero(strikes.labels[members] == strikes.classes.index(direction))
            firsts = adapting[np.unique(strikes.blocks[members][adapting], return_index=True)[1]]
            changes += len(firsts)
            followed += sum(direction in wishes[first : first + _ANSWER_STEPS] for first in firsts)
    return Requests(changes, followed, requests - followed, walking_s / 60)


def format_strike_table(rows: Sequence[tuple[str, StrikeScores]]) -> str:
    lines = [["Run", "Balanced accuracy", "Accelerometer alone", "Chance", "Steps", "Doubtful"]]
    if rows[0][1].requests:
        lines[0] += ["Changes followed", "Unasked"]
    for name, scores in rows:
        shares = scores.accuracy, scores.accelerometer_accuracy, scores.chance
        line = [name, *("-" if share is None else f"{share:.0%}" for share in shares)]
        line += [str(sum(scores.steps.values())), str(scores.doubtful_steps)]
        if asked := scores.requests:
            line += [
                f"{asked.followed}/{asked.changes}",
                f"{asked.unasked} in {asked.walking_minutes:.1f} min",
            ]
        lines.append(line)
    return aligned(lines)


def footfall_warnings(scores: StrikeScores) -> list[str]:
    if scores.accuracy is None:
        absent = ", ".join(name for name, count in scores.steps.items() if not count)
        return [f"No usable step is {absent}, so there is no accuracy. Give a longer walk."]
    if scores.accelerometer_accuracy is None:
        return ["There are too few blocks to score the accelerometer alone, so this score proves little."]
    if scores.accelerometer_accuracy < scores.accuracy:
        return []
    return [
        f"The accelerometer alone scores {scores.accelerometer_accuracy:.0%}, against {scores.accuracy:.0%} "
        "from the EEG, so the model may only be hearing footfalls."
    ]
