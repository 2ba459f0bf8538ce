"""What a model's report is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import Row
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import DecisionRule, ModelSpec
from volistep_training._scoring.scores import Tally


@dataclass(frozen=True)
class Run:
    name: str
    recording: Recording
    tally: Tally
    held_out: bool = True


@dataclass(frozen=True)
class Subject:
    """A model and its scored runs. If `cross_validated`, each fold's own model made the decisions."""

    name: str
    spec: ModelSpec
    runs: Sequence[Run]
    pacing: Pacing
    cross_validated: bool

    @property
    def can_drive(self) -> bool:
        return "idle" in self.spec.classes

    @property
    def start_above(self) -> float:
        """The threshold in force, since a step may have one of its own."""
        return (self.pacing.mode == "switch" and self.spec.rule.step_above) or self.spec.rule.start_above

    def rule_at(self, start_above: float) -> DecisionRule:
        """The model's rule with another threshold in force."""
        rule = self.spec.rule
        return replace(
            rule, start_above=start_above, stop_below=min(rule.stop_below, start_above), step_above=None
        )

    @property
    def tallies(self) -> list[Tally]:
        return [run.tally for run in self.runs]

    @property
    def output_name(self) -> str:
        return "moving" if self.can_drive else f"not {self.spec.classes[0]}"

    def output(self, row: Row) -> float:
        """The probability of `output_name`."""
        return 1 - row.probabilities[self.spec.classes.index("idle") if self.can_drive else 0]
