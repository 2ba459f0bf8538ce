"""What a decoder that runs beside the main one may ask for. None of it bypasses the pacer or the gate."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PaceChange:
    """`faster` or `slower`, by one level. It counts only during a walk, and lasts until that walk ends."""

    direction: str


@dataclass(frozen=True)
class Choice:
    """`stop` or a speed, picked from a menu whose first flash was at `began_s` on the signal's clock."""

    option: str
    began_s: float


@dataclass(frozen=True)
class Report:
    """A message for controllers or displays. `topic` is one of the device's own, and never `command`."""

    topic: str
    fields: dict[str, object]

    def __post_init__(self) -> None:
        if self.topic in ("command", "controller", "status", "operator"):
            raise ValueError(f"A report cannot use the protocol's topic {self.topic}.")


Request = PaceChange | Choice | Report
