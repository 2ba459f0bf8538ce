"""The decoder's output, for the live bar and for the exercise's script."""

from typing import Any

from volistep_edge._control.pacer import Pacer, Pacing
from volistep_edge._decoding.decision import Decision
from volistep_edge._home.exercises.stage import Reading
from volistep_models._spec import ModelSpec


class Meter:
    """Keeps a pacer of its own that commands nothing, to count the starts that a hold prevents.

    Attributes
    ----------
    is_settling
        Whether the model is still taking the day's baseline, for which the wearer must rest.
    """

    def __init__(self, spec: ModelSpec, pacing: Pacing) -> None:
        self._spec = spec
        self._pacer = Pacer(spec.classes, spec.rule, pacing)
        self._state = "stand"
        self.is_settling = bool(spec.recentring and spec.recentring.active)
        threshold = (pacing.mode == "switch" and spec.rule.step_above) or spec.rule.start_above
        self.shown: dict[str, Any] = {"level": 0.0, "threshold": threshold, "doubt": ""}

    def require_fresh_intent(self) -> None:
        self._pacer.interrupt()
        self._state = "stand"

    def read(self, fields: dict[str, Any]) -> Reading:
        probabilities = {name: fields[f"p_{name}"] for name in self._spec.classes}
        doubt = fields["doubt"]
        self.is_settling &= bool(doubt)
        decision = Decision(fields["time_s"], list(probabilities.values()), doubt, doubt)
        previous, self._state = self._state, self._pacer.update(decision)
        del probabilities["idle"]
        likeliest = max(probabilities, key=probabilities.__getitem__)
        level = probabilities[likeliest]
        self.shown = self.shown | {"level": round(level, 3), "doubt": doubt}
        wish = likeliest if previous == "stand" != self._state else ""
        return Reading(
            decision.time_s, fields["state"], wish, level < self._spec.rule.stop_below and not doubt
        )
