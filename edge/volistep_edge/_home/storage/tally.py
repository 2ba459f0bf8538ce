"""What one run of an exercise has come to so far. It is stored as JSON: a new field needs a default."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Tally:
    """Counts, from which every score is made. Trials with modified feedback add to none that is scored.

    Attributes
    ----------
    trials
        Completed cued trials of each class, which training can use.
    cues, hits
        Scored cues to move, and those answered with that movement.
    rest_s
        The rest in which `false_starts` were counted.
    judged_s, good_s
        The time for which contact was judged, and in which every electrode was good.
    self_paced
        Each finished self-paced trial, as `SelfPacedTrial.result` gives it.
    feedback_power
        As `reports.embodiment.feedback_power` gives it.
    """

    seconds: float = 0.0
    trials: dict[str, int] = field(default_factory=dict)
    cues: int = 0
    hits: int = 0
    false_starts: int = 0
    rest_s: float = 0.0
    steps: float = 0.0
    modified_trials: int = 0
    judged_s: float = 0.0
    good_s: float = 0.0
    self_paced: list[dict[str, Any]] = field(default_factory=list)
    feedback_power: dict[str, Any] = field(default_factory=dict)
