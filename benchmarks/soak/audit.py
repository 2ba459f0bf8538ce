"""Finds the cause of each command in what else the runtime published. It uses none of the control code."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from volistep_models._spec import DecisionRule

_ROUNDING = 1e-4  # of a published probability
_LONGEST_BOUT_S = 30.0
_LONGEST_DOUBT_S = 1.0
_LONGEST_UNANSWERED_S = 1.0
_CUE_SLACK_S = 0.6


class Audit:
    """Hears one session of a walk-against-idle model in continuous mode, in the order of publishing.

    A command comes before the `decision` or `status` that tells its cause, so it waits for the next of those.

    Attributes
    ----------
    causes
        How many commands had each cause. Those with none count as `UNEXPLAINED`.
    """

    def __init__(self, rule: DecisionRule, trial_ends_s: Sequence[float] = ()) -> None:
        self.causes: Counter[str] = Counter()
        self._rule, self._trial_ends_s = rule, trial_ends_s
        self._waiting: list[dict[str, Any]] = []
        self._since_rest: deque[dict[str, Any]] | None = None  # None until rest is seen after a bout
        self._bout_began_s: float | None = None
        self._last_stop: dict[str, Any] | None = None
        self._time_s = self._sound_s = self._stopped_s = 0.0  # of the last decision, sound one, and stop
        self._is_armed = False
        self._seq = 0

    def hear(self, topic: str, body: dict[str, Any]) -> None:
        if topic == "command":
            self._hear_command(body)
        elif topic == "decision":
            self._hear_decision(body)
        elif topic == "status":
            self._hear_status(body)

    def finish(self) -> Counter[str]:
        for command in self._waiting:
            self._note(command, "")
        return self.causes

    def _hear_command(self, command: dict[str, Any]) -> None:
        is_next, self._seq = command["seq"] == self._seq + 1, command["seq"]
        ending = command | {"seq": 0} if command["cmd"] in ("stop", "halt") else None
        may_repeat = not self._is_armed or self._time_s - self._stopped_s <= _LONGEST_UNANSWERED_S
        if not is_next or command["cmd"] == "step":
            self._note(command, "")
        elif ending is not None and ending == self._last_stop and may_repeat:
            self._note(command, "repeated until it was acknowledged")
        else:
            self._waiting.append(command)
            self._stopped_s = self._time_s
        self._last_stop = ending

    def _hear_status(self, status: dict[str, Any]) -> None:
        was_armed, self._is_armed = self._is_armed, status["state"] == "armed"
        if not self._is_armed:
            self._settle(("stop", "halt"), f"{status['state']}: {status['reason']}")
            return
        self._settle(("halt",), "")  # a halt that has a cause disarms
        if not was_armed:
            self._since_rest = None

    def _hear_decision(self, decision: dict[str, Any]) -> None:
        self._time_s = decision["time_s"]
        if not decision["doubt"]:
            self._sound_s = self._time_s
        if self._since_rest is not None:
            self._since_rest.append(decision)
        for command in [each for each in self._waiting if each["cmd"] != "halt"]:
            self._waiting.remove(command)
            if command["cmd"] == "stop":
                self._note(command, self._cause_of_stop(decision))
                self._bout_began_s = None
            elif command.get("renew"):
                self._note(command, "imagery went on" if self._may_go_on(decision) else "")
            else:
                self._note(command, "fresh imagery" if self._may_start(decision) else "")
                self._bout_began_s, self._since_rest = decision["time_s"], None
        is_rest = not decision["doubt"] and decision["p_walk"] < self._rule.stop_below + _ROUNDING
        if self._since_rest is None and self._bout_began_s is None and is_rest:
            self._since_rest = deque(maxlen=10_000)

    def _may_start(self, decision: dict[str, Any]) -> bool:
        rule, decisions = self._rule, list(self._since_rest or ())
        evidence = 0.0
        for each in decisions:
            gained = _log_odds(each["p_walk"] + _ROUNDING) - _log_odds(rule.start_above)
            evidence = 0.0 if each["doubt"] else max(0.0, evidence + gained)
        clear = [not each["doubt"] and each["p_walk"] > rule.start_above - _ROUNDING for each in decisions]
        is_meant = clear[-rule.start_count :] == [True] * rule.start_count and evidence >= rule.start_evidence
        return is_meant and self._is_armed and decision["state"] == "walk"

    def _may_go_on(self, decision: dict[str, Any]) -> bool:
        return (
            self._bout_began_s is not None
            and self._is_armed
            and decision["state"] == "walk"
            and decision["p_walk"] >= self._rule.stop_below - _ROUNDING
            and self._time_s - self._bout_began_s < _LONGEST_BOUT_S
            and self._time_s - self._sound_s < _LONGEST_DOUBT_S
        )

    def _cause_of_stop(self, decision: dict[str, Any]) -> str:
        if self._bout_began_s is None:
            return ""
        time_s = decision["time_s"]
        causes = {
            "imagery ended": decision["p_walk"] < self._rule.stop_below + _ROUNDING,
            "doubt": decision["doubt"],
            "the longest bout": time_s - self._bout_began_s > _LONGEST_BOUT_S - 0.1,
            "the trial ended": any(0 <= time_s - end_s < _CUE_SLACK_S for end_s in self._trial_ends_s),
        }
        return next((cause for cause, holds in causes.items() if holds), "")

    def _settle(self, kinds: Sequence[str], cause: str) -> None:
        for command in [each for each in self._waiting if each["cmd"] in kinds]:
            self._waiting.remove(command)
            self._note(command, cause)
            self._bout_began_s = None

    def _note(self, command: dict[str, Any], cause: str) -> None:
        name = "renewal" if command.get("renew") else command["cmd"]
        self.causes[f"{name}, {cause}" if cause else "UNEXPLAINED"] += 1
        if not cause:
            print(f"unexplained: {command}")


def _log_odds(probability: float) -> float:
    return math.inf if probability >= 1 else math.log(probability / (1 - probability))
