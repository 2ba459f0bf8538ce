"""Which exercises a wearer can do now, and what stands in the way of the others."""

from dataclasses import dataclass
from typing import Any

from volistep_edge._home.exercises.stage import Exercise
from volistep_edge._home.programme.models import ModelInUse
from volistep_edge._home.storage.settings import Settings

_TOLD = ("name", "title", "summary", "instructions", "needs_model", "flashes", "may_move_orthosis")


@dataclass(frozen=True)
class Means:
    """What a visit has to work with. An obstacle is empty where there is none."""

    settings: Settings
    imagery_model: ModelInUse | None
    menu_model: ModelInUse | None
    has_accelerometer: bool

    def model_for(self, exercise: Exercise) -> ModelInUse | None:
        if exercise.needs_menu_model:
            return self.menu_model
        return self.imagery_model if exercise.needs_model else None

    def describe(self, exercise: Exercise) -> dict[str, Any]:
        return {
            **{name: getattr(exercise, name) for name in _TOLD},
            "minutes": max(1, round(exercise.minutes(self.settings))),
            "obstacle": self.obstacle(exercise),
            "orthosis_obstacle": self.orthosis_obstacle(exercise),
            "caution": self._caution(exercise),
        }

    def obstacle(self, exercise: Exercise) -> str:
        if exercise.needs_model and self.imagery_model is None:
            return "This needs calibration and training first."
        if exercise.needs_menu_model and self.menu_model is None:
            return "Set up the speed menu first, and let Volistep learn from it."
        if exercise.needs_strikes and not self.has_accelerometer:
            return "This headset has no movement sensor, so it cannot feel your steps."
        return ""

    def orthosis_obstacle(self, exercise: Exercise) -> str:
        if not exercise.may_move_orthosis:
            return "This exercise never moves the orthosis."
        if exercise.needs_menu_model:
            if self.settings.menu_starts_walk:
                return ""
            return "Your therapist has not allowed the menu to start a walk, so it cannot move the orthosis."
        if self.imagery_model is None or not self.imagery_model.is_personal:
            return "The orthosis needs a decoder of your own. Do the calibration and training first."
        if exercise.mode not in ("", self.settings.mode):
            return "Your therapist has chosen the other self-paced exercise for the orthosis."
        return ""

    def _caution(self, exercise: Exercise) -> str:
        if not (exercise.needs_menu_model and self.settings.menu_starts_walk):
            return ""
        seconds = min(self.settings.menu_bout_s, self.settings.longest_bout_s)
        return f"Choosing a speed starts a walk of up to {seconds:g} seconds."
