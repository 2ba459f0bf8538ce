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
    flashes, spoiled_flashes, labelled_flashes
        All that were shown; those whose time is unsure; and a calibration's others, by class.
    flash_intervals, flash_error_s2
        Pairs of sure flashes in a row, and the sum of their squared departures from the period.
    menus
        Each finished menu's `choice`, or the `reason` for none, and its `seconds`.
    chosen_speed
        The last that was chosen, within the therapist's range.
    adaptations, labelled_steps
        Each `Adaptation` to a finished block of the metronome, and the count of steps with each label.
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
    flashes: int = 0
    spoiled_flashes: int = 0
    labelled_flashes: dict[str, int] = field(default_factory=dict)
    flash_intervals: int = 0
    flash_error_s2: float = 0.0
    menus: list[dict[str, Any]] = field(default_factory=list)
    chosen_speed: str = ""
    adaptations: list[dict[str, Any]] = field(default_factory=list)
    labelled_steps: dict[str, int] = field(default_factory=dict)
