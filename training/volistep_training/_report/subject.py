"""What a model's report is about."""

from collections.abc import Sequence
from dataclasses import dataclass

from volistep_edge._control.pacer import Pacing
from volistep_edge._offline import Row
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import ModelSpec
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
    def tallies(self) -> list[Tally]:
        return [run.tally for run in self.runs]

    @property
    def output_name(self) -> str:
        return "moving" if self.can_drive else f"not {self.spec.classes[0]}"

    def output(self, row: Row) -> float:
        """The probability of `output_name`."""
        return 1 - row.probabilities[self.spec.classes.index("idle") if self.can_drive else 0]
