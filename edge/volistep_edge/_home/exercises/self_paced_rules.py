"""When a self-paced trial succeeds, and its six scores. No I/O and no clock."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

LONGEST_TRIAL_S = 24.0
GOAL_WALKING_S = 12.0
GOAL_STEPS = 6
LONGEST_STANDSTILL_S = 5.0

_SLACK_S = 0.01  # decisions fall on whole samples


class SelfPacedTrial:
    """Follows the commanded states from a trial's onset. The wait for the first movement is a standstill.

    Attributes
    ----------
    outcome
        Empty while it lasts; then `success`, `standstill` or `time`.
    """

    def __init__(self, mode: str, onset_s: float, *, chooses_sides: bool = False) -> None:
        self._mode, self._chooses_sides = mode, chooses_sides
        self._onset_s = self._now_s = self._moved_s = onset_s
        self._is_walking = False
        self._bouts_s: list[float] = []
        self._steps: list[tuple[float, str]] = []
        self._stops = 0
        self.outcome = ""

    @property
    def share_of_goal(self) -> float:
        if self._mode == "switch":
            return len(self._steps) / GOAL_STEPS
        return min(1.0, (sum(self._bouts_s) + _SLACK_S) / GOAL_WALKING_S) if self._bouts_s else 0.0

    def update(self, time_s: float, state: str) -> None:
        if self._is_walking:
            self._bouts_s[-1] += time_s - self._now_s
            self._moved_s = time_s
        self._now_s = time_s
        if time_s - self._moved_s >= LONGEST_STANDSTILL_S - _SLACK_S:
            self.outcome = "standstill"
            return
        if state in ("left", "right"):
            self._steps.append((time_s, state))
            self._moved_s = time_s
        elif state == "walk" and not self._is_walking:
            self._bouts_s.append(0.0)
        if self.share_of_goal >= 1:
            self.outcome = "success"
            return
        self._stops += self._is_walking and state != "walk"
        self._is_walking = state == "walk"
        if time_s - self._onset_s >= LONGEST_TRIAL_S - _SLACK_S:
            self.outcome = "time"

    def result(self) -> dict[str, Any]:
        pairs = list(pairwise(self._steps))
        return {
            "mode": self._mode,
            "outcome": self.outcome or "time",
            "seconds": round(self._now_s - self._onset_s, 3),
            "stops": self._stops,
            "longest_walk_s": round(max(self._bouts_s, default=0.0), 3),
            "step_intervals_s": [round(later[0] - earlier[0], 3) for earlier, later in pairs],
            # Where the pacer picks the leg, alternation would only measure the setting.
            "alternations": [earlier[1] != later[1] for earlier, later in pairs if self._chooses_sides],
        }


def six_scores(results: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Pool the results of trials in one mode. A score is None where it does not apply."""
    successes_s = [each["seconds"] for each in results if each["outcome"] == "success"]
    walks = [each for each in results if each["mode"] == "continuous"]
    return {
        "trials": len(results),
        "successes": len(successes_s),
        "success_rate": len(successes_s) / len(results) if results else None,
        "completion_s": _mean(successes_s),
        "stops_per_trial": _mean([each["stops"] for each in walks]),
        "step_interval_s": _mean([value for each in results for value in each["step_intervals_s"]]),
        "alternation": _mean([value for each in results for value in each["alternations"]]),
        "longest_walk_s": max((each["longest_walk_s"] for each in walks), default=None),
    }


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None
