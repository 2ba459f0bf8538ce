"""From intent to bouts and steps, within the therapist's limits (protocol rules 11 and 12).

It runs on the signal's own time, so a recording gives the same states offline as live.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from volistep_edge._control.intent import IntentTracker
from volistep_edge._control.requests import Choice, PaceChange
from volistep_edge._control.speed import SpeedDial
from volistep_edge._decoding.decision import Decision
from volistep_models._spec import DecisionRule

MODES = ("continuous", "switch")
STEP_SIDES = ("alternate", "left", "right")
LONGEST_DOUBT_S = 1.0
PAUSE_AFTER_BOUT_S = 1.0  # the orthosis is still finishing its step, and would refuse a start

# Windows end on whole samples, so a span of five hops can fall a little short of a second.
_SLACK_S = 0.01


@dataclass(frozen=True)
class Pacing:
    """The therapist's settings. In switch mode, a `side` of left or right is the only leg that steps.

    The wearer may change the speed within `slowest_speed` to `fastest_speed`, a range that always takes in
    `speed`. A choice from the menu starts a walk only if `menu_bout_s`, that walk's length, is above 0.
    """

    mode: str = "continuous"
    side: str = "alternate"
    speed: str = "low"
    longest_bout_s: float = 30.0
    shortest_step_interval_s: float = 1.5
    slowest_speed: str = "low"
    fastest_speed: str = "low"
    menu_bout_s: float = 0.0


class Pacer:
    """Says after each decision what the orthosis should be doing.

    Attributes
    ----------
    doubt
        The last decision's doubt, under the limits that applied to it: for starting, or for going on.
    """

    def __init__(self, classes: Sequence[str], rule: DecisionRule, pacing: Pacing) -> None:
        idle = classes.index("idle") if "idle" in classes else 0
        if pacing.mode == "switch" and rule.step_above:
            rule = replace(
                rule, start_above=rule.step_above, stop_below=min(rule.stop_below, rule.step_above)
            )
        self._intent = IntentTracker(_movements(classes, pacing), idle, rule)
        self._pacing = pacing
        self._next_side = "left" if pacing.side == "alternate" else pacing.side
        self._last_side = self._next_side
        self._bout_began_s: float | None = None
        self._doubt_began_s: float | None = None
        self._bout_ended_s = self._stepped_s = float("-inf")
        self._previous_s = 0.0
        self._dial = SpeedDial(pacing.speed, pacing.slowest_speed, pacing.fastest_speed)
        self._start_chosen = self._is_menu_bout = False
        self._menus_count_from_s = float("inf")  # the first decision after the last interruption
        self.doubt = ""

    @property
    def speed(self) -> str:
        return self._dial.speed

    @property
    def is_walking(self) -> bool:
        return self._bout_began_s is not None

    def update(self, decision: Decision, *, may_start: bool = True) -> str:
        """Return `stand` or `walk`, or `left` or `right` at the decision that takes a step.

        While `may_start` is false a start waits, for as long as its intent lasts.
        """
        if self._bout_began_s is None:
            self.doubt = decision.doubt
            state = self._while_standing(decision, may_start=may_start)
        else:
            self.doubt = decision.doubt_going_on
            state = self._while_walking(decision, decision.time_s - self._bout_began_s)
        self._previous_s = decision.time_s
        self._menus_count_from_s = min(self._menus_count_from_s, decision.time_s)
        return state

    def take(self, request: PaceChange | Choice) -> None:
        """A chosen start happens at the next decision if all is well then, or not at all.

        While a walk's signal is in doubt, a wish for more speed is dropped.
        """
        if isinstance(request, PaceChange):
            if self.is_walking and not (self.doubt and request.direction == "faster"):
                self._dial.nudge(request.direction, self._previous_s)
        elif request.option == "stop":
            self.interrupt()
        elif not (self.is_walking and self.doubt and self._dial.is_faster(request.option)):
            self._dial.choose(request.option)
            is_enabled = self._pacing.menu_bout_s > 0 and self._pacing.mode == "continuous"
            is_fresh = not self.is_walking and request.began_s >= self._menus_count_from_s
            self._start_chosen = is_enabled and is_fresh

    def interrupt(self) -> None:
        """End any bout. Motion then needs fresh intent."""
        if self._bout_began_s is not None:
            self._bout_ended_s = self._previous_s
        self._bout_began_s = self._doubt_began_s = None
        self._start_chosen = self._is_menu_bout = False
        self._menus_count_from_s = float("inf")
        self._dial.forget_nudges()
        self._intent.require_fresh()

    def retract_step(self) -> None:
        """The last step was not taken, so the same leg is next."""
        self._next_side = self._last_side

    def _while_standing(self, decision: Decision, *, may_start: bool) -> str:
        movement = self._intent.wants_to_start(decision.probabilities, doubtful=bool(decision.doubt))
        is_chosen, self._start_chosen = self._start_chosen and not decision.doubt, False
        if not (movement or is_chosen):
            return "stand"
        if decision.time_s - self._stepped_s < self._pacing.shortest_step_interval_s:
            self._intent.require_fresh()
            return "stand"
        if not may_start or decision.time_s - self._bout_ended_s < PAUSE_AFTER_BOUT_S - _SLACK_S:
            return "stand"
        self._intent.require_fresh()
        if self._pacing.mode == "continuous":
            self._bout_began_s, self._is_menu_bout = decision.time_s, is_chosen
            return "walk"
        self._stepped_s = decision.time_s
        self._last_side = self._next_side
        side = self._next_side if movement == "walk" else movement
        if self._pacing.side == "alternate":
            self._next_side = "right" if side == "left" else "left"
        return side

    def _while_walking(self, decision: Decision, bout_s: float) -> str:
        if not self.doubt:
            self._doubt_began_s = None
        elif self._doubt_began_s is None:
            # The trouble may have begun at any time since the last sound window.
            self._doubt_began_s = self._previous_s
        doubt_s = 0.0 if self._doubt_began_s is None else decision.time_s - self._doubt_began_s
        if self._is_menu_bout:
            is_wanted = bout_s < self._pacing.menu_bout_s - _SLACK_S
        else:
            is_wanted = self._intent.wants_to_go_on(decision.probabilities)
        if (
            is_wanted
            and doubt_s < LONGEST_DOUBT_S - _SLACK_S
            and bout_s < self._pacing.longest_bout_s - _SLACK_S
        ):
            return "walk"
        self.interrupt()
        self._bout_ended_s = decision.time_s
        # The window that ends a bout may itself show the wearer at rest.
        return self._while_standing(decision, may_start=False)


def _movements(classes: Sequence[str], pacing: Pacing) -> dict[str, list[int]]:
    if "idle" not in classes:
        return {}  # it cannot tell rest from intent
    positions = {name: [index] for index, name in enumerate(classes) if name != "idle"}
    if pacing.mode == "switch":
        return {
            name: at for name, at in positions.items() if name == "walk" or pacing.side in ("alternate", name)
        }
    return {"walk": positions.get("walk") or [index for (index,) in positions.values()]}
