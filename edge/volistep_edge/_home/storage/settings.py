"""What a therapist sets for each wearer."""

from dataclasses import dataclass

from volistep_edge._control.pacer import Pacing
from volistep_edge._control.speed import SpeedDial
from volistep_edge._errors import InputError
from volistep_edge._home.storage.forms import Field

STAGES = {
    "cues": "Cues only",
    "cue-paced": "Cue-paced",
    "modified": "Modified feedback",
    "self-paced": "Self-paced",
}
_SPEEDS = {"low": "Low", "medium": "Medium", "high": "High"}
_MOVEMENTS = {"walk": ("walk",), "sides": ("left", "right"), "all": ("walk", "left", "right")}


@dataclass(frozen=True)
class Settings:
    mode: str = Pacing.mode
    side: str = Pacing.side
    speed: str = Pacing.speed
    longest_bout_s: float = Pacing.longest_bout_s
    shortest_step_interval_s: float = Pacing.shortest_step_interval_s
    false_starts_per_minute: float = 1.0
    imagery: str = "walk"
    stage: str = "automatic"
    modified_feedback: bool = False
    assisted_walking: bool = False
    calibration_rounds: int = 20
    cued_rounds: int = 10
    self_paced_trials: int = 6
    paced_walking: bool = False
    paced_rounds: int = 10
    flashing_menu: bool = True
    slowest_speed: str = Pacing.slowest_speed
    fastest_speed: str = Pacing.fastest_speed
    menu_starts_walk: bool = False
    menu_bout_s: float = 10.0
    menu_calibration_menus: int = 12
    menus: int = 6

    @property
    def movements(self) -> tuple[str, ...]:
        return _MOVEMENTS[self.imagery]

    def pacing(self, mode: str) -> Pacing:
        return Pacing(
            *(mode, self.side, self.speed, self.longest_bout_s, self.shortest_step_interval_s),
            slowest_speed=self.slowest_speed,
            fastest_speed=self.fastest_speed,
            menu_bout_s=self.menu_bout_s if self.menu_starts_walk else 0.0,
        )

    def allowed_speed(self, wanted: str) -> str:
        """The nearest in the therapist's range."""
        dial = SpeedDial(self.speed, self.slowest_speed, self.fastest_speed)
        dial.choose(wanted)
        return dial.speed

    def check(self) -> None:
        """Refuse settings that contradict each other."""
        if self.stage == "modified" and not self.modified_feedback:
            raise InputError("That stage needs modified feedback. Include it, or choose another stage.")
        if list(_SPEEDS).index(self.slowest_speed) > list(_SPEEDS).index(self.fastest_speed):
            raise InputError("The menu's slowest speed is above its fastest. Change one of them.")
        if self.menu_starts_walk and self.mode != "continuous":
            raise InputError("A choice can start a walk only in continuous mode. Change one of the two.")


NAME = Field("name", "Name", "text", lowest=1, highest=80, group="Wearer")
NOTES = Field("notes", "Notes", "notes", highest=4000, group="Wearer")

SETTING_FIELDS = (
    Field(
        "mode",
        "Mode",
        "choice",
        "How imagery moves the orthosis, and which self-paced exercise is in the plan.",
        choices={"continuous": "Continuous: walk while imagining", "switch": "Switch: one step each time"},
        group="Movement",
    ),
    Field(
        "side",
        "Stepping side",
        "choice",
        "In switch mode, the leg that imagined walking steps with.",
        choices={"alternate": "Left and right in turn", "left": "Left only", "right": "Right only"},
        group="Movement",
    ),
    Field(
        "speed",
        "Walking speed",
        "choice",
        "The orthosis decides what each level means.",
        choices=_SPEEDS,
        group="Movement",
    ),
    Field(
        "longest_bout_s",
        "Longest bout",
        "number",
        "A walk ends after this long.",
        "seconds",
        1,
        3600,
        group="Movement",
    ),
    Field(
        "shortest_step_interval_s",
        "Shortest time between steps",
        "number",
        "In switch mode.",
        "seconds",
        0.5,
        60,
        group="Movement",
    ),
    Field(
        "false_starts_per_minute",
        "False starts allowed",
        "number",
        "Lower is safer, and makes starting harder. It applies from the next training.",
        "per minute",
        0.1,
        10,
        group="Movement",
    ),
    Field(
        "stage",
        "Stage",
        "choice",
        "Automatic moves on the day after a stage is completed.",
        choices={"automatic": "Automatic", **STAGES},
        group="Programme",
    ),
    Field(
        "imagery",
        "Imagined movements",
        "choice",
        "After a change, calibrate and train again.",
        choices={"walk": "Walking", "sides": "Left and right steps", "all": "Walking and both steps"},
        group="Programme",
    ),
    Field(
        "calibration_rounds",
        "Calibration length",
        "count",
        "A round has one cue of each kind.",
        "rounds",
        10,
        60,
        group="Programme",
    ),
    Field("cued_rounds", "Cue-paced length", "count", "", "rounds", 2, 40, group="Programme"),
    Field(
        "self_paced_trials",
        "Self-paced length",
        "count",
        "Each lasts up to 24 seconds.",
        "trials",
        1,
        30,
        group="Programme",
    ),
    Field(
        "modified_feedback",
        "Include modified feedback",
        "flag",
        "On some trials the avatar follows the cue, whatever was decoded. These are marked, are never "
        "scored, and never move the orthosis.",
        group="Programme",
    ),
    Field(
        "assisted_walking",
        "Offer assisted walking in calibration",
        "flag",
        "30 seconds of walking with a helper, so that footfalls are not mistaken for a bad signal.",
        group="Programme",
    ),
    Field(
        "paced_walking",
        "Offer walking to the beat",
        "flag",
        "With a helper, at 53, 105 and 158 steps a minute. Switch it off if that is not safe.",
        group="Walking to the beat",
    ),
    Field(
        "paced_rounds",
        "Length of the walk",
        "count",
        "A round has each tone once, and takes about 50 seconds.",
        "rounds",
        1,
        20,
        group="Walking to the beat",
    ),
    Field(
        "flashing_menu",
        "Offer the speed menu",
        "flag",
        "It flashes. Switch it off for anyone at risk of seizures.",
        group="Speed menu",
    ),
    Field(
        "menu_starts_walk",
        "A choice may start a walk",
        "flag",
        "Otherwise it only sets the speed for the rest of the visit.",
        group="Speed menu",
    ),
    Field(
        "slowest_speed",
        "Slowest speed",
        "choice",
        "The range always takes in the speed under Movement.",
        choices=_SPEEDS,
        group="Speed menu",
    ),
    Field(
        "fastest_speed",
        "Fastest speed",
        "choice",
        "A choice outside the range gets the nearest speed in it.",
        choices=_SPEEDS,
        group="Speed menu",
    ),
    Field(
        "menu_bout_s",
        "Length of a chosen walk",
        "number",
        "It also ends at the longest bout.",
        "seconds",
        1,
        120,
        group="Speed menu",
    ),
    Field(
        "menu_calibration_menus",
        "Set-up length",
        "count",
        "Each takes about 20 seconds.",
        "menus",
        4,
        40,
        group="Speed menu",
    ),
    Field("menus", "Exercise length", "count", "", "menus", 1, 30, group="Speed menu"),
)
