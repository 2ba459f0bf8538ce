"""The wish to change pace, read at each heel strike beside the imagery model."""

import math
from collections.abc import Sequence

import numpy as np

from volistep_edge._control.requests import PaceChange
from volistep_edge._decoding.decision import Decision
from volistep_edge._decoding.epoch_chain import EpochChain
from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_edge._gait.strikes import StrikeDetector
from volistep_edge._stream import Block, StreamInfo
from volistep_models._file import ModelFile
from volistep_models._spec import TASKS, DecisionRule


class PaceRule:
    """A wish is `start_count` sound strikes in a row, with one direction above `start_above` at each.

    The next wish needs a strike between that is steady by at least `stop_below`. Without that, adapting to
    the new speed could ask for the next one.
    """

    def __init__(self, classes: Sequence[str], rule: DecisionRule) -> None:
        self._classes, self._rule = classes, rule
        self._direction, self._count = "", 0
        self._last_s = -math.inf
        self._is_spent = False

    def update(self, decision: Decision) -> str:
        """Return `faster`, `slower` or nothing."""
        odds = dict(zip(self._classes, decision.probabilities, strict=True))
        direction = max(("faster", "slower"), key=odds.__getitem__)
        is_sound = not decision.doubt_going_on
        if direction != self._direction or decision.time_s - self._last_s > LONGEST_STEP_S:
            self._count = 0
        self._direction, self._last_s = direction, decision.time_s
        if is_sound and odds["steady"] >= self._rule.stop_below:
            self._is_spent = False
        is_firm = is_sound and not self._is_spent and odds[direction] > self._rule.start_above
        self._count = self._count + 1 if is_firm else 0
        if self._count < self._rule.start_count:
            return ""
        self._count, self._is_spent = 0, True
        return direction


class PaceReader:
    """A `Companion`. All that it can ask for is a `PaceChange`, which counts only during a walk."""

    def __init__(self, model: ModelFile) -> None:
        spec = model.spec
        if set(spec.classes) != set(TASKS["pace"][1]):
            raise InputError(
                f"The model {model.name} tells {', '.join(spec.classes)} apart, and a pace model must tell "
                "steady, faster and slower. Train one on a recording of paced walking."
            )
        if spec.is_chance_level:
            raise InputError(
                f"The pace model {model.name} scored no better than chance, so it would change the speed at "
                "random. Record more paced walking and train again, or leave out --pace-model."
            )
        self._model = model

    def open(self, info: StreamInfo) -> None:
        if not info.has_accelerometer:
            raise InputError(
                "The source has no accelerometer, so its heel strikes cannot be found. "
                "Use a headset that has one, or leave out --pace-model."
            )
        self._rate_hz = info.rate_hz
        self._strikes = StrikeDetector(info.rate_hz)
        self._chain = EpochChain[None](self._model, info, where="The source")
        self._rule = PaceRule(self._model.spec.classes, self._model.spec.rule)

    def feed(self, block: Block) -> list[PaceChange]:
        return [PaceChange(wish) for decision in self.decide(block) if (wish := self._rule.update(decision))]

    def decide(self, block: Block) -> list[Decision]:
        """One decision for each strike whose epoch this block completes."""
        moved_g = block.acceleration_g
        if moved_g is None:
            moved_g = np.full((len(block.counts), 3), np.nan, np.float32)
        for sample in self._strikes.push(moved_g, block.gaps):
            self._chain.mark(sample / self._rate_hz, None)
        return [decision for _, decision in self._chain.feed(block.counts, block.gaps, block.acceleration_g)]
