"""What an exercise is, and what it may ask of the run that performs it."""

import random
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from volistep_edge._home.storage.settings import Settings
from volistep_edge._home.storage.tally import Tally

# The avatar's own cadence. An orthosis reports no steps, so a walk's are estimated from this too.
STEP_S = {"low": 0.66, "medium": 0.58, "high": 0.5}


@dataclass(frozen=True)
class Cue:
    """What the page shows and sounds. `symbol` and `sound` are names that the page knows."""

    symbol: str
    word: str = ""
    text: str = ""
    sound: str = ""


@dataclass(frozen=True)
class Reading:
    """One decision.

    Attributes
    ----------
    state
        What was commanded: `stand`, `walk`, `left` or `right`.
    wish
        The class of a movement that starts here, or that would if motion were allowed. Otherwise empty.
    is_at_rest
        Whether the decoder is below its stop threshold.
    """

    time_s: float
    state: str
    wish: str
    is_at_rest: bool


class Stage(Protocol):
    """All times are on the EEG's clock. A script is cancelled wherever it waits when its run ends early.

    Attributes
    ----------
    movements
        The imagery classes that may be cued.
    progress
        How many trials are done, and of how many.
    goal
        From 0 to 1, how far the trial has come towards its goal. None hides it.
    """

    settings: Settings
    movements: tuple[str, ...]
    with_orthosis: bool
    tally: Tally
    random: random.Random
    progress: tuple[int, int]
    goal: float | None

    async def show(self, cue: Cue, *, imagine: str = "idle") -> float:
        """Return when the page painted the cue. The simulated wearer then does as `imagine` says."""

    async def ask(self, cue: Cue, choices: Mapping[str, str]) -> str:
        """Show a button for each choice, and return the key of the one pressed."""

    async def until(self, time_s: float) -> None:
        """Return at that time."""

    def readings(self, after_s: float, until_s: float) -> AsyncIterator[Reading]:
        """Yield the decisions between two times, as they come."""

    def mark(self, time_s: float, label: str, duration_s: float = 0.0) -> None:
        """Annotate the recording."""

    def allow_motion(self, *, allowed: bool) -> None:
        """Let the decoder move the avatar and any orthosis. A run begins with this off."""

    def animate(self, state: str) -> None:
        """Move the avatar alone, while motion is not allowed."""


@dataclass(frozen=True)
class Exercise:
    """An entry in the catalogue.

    Attributes
    ----------
    name
        Stored in the history, so it never changes.
    view
        The page's module in `views/` that draws it.
    mode
        The pacer's mode, or empty if the settings choose it.
    minutes
        About how long it takes.
    """

    name: str
    title: str
    summary: str
    instructions: tuple[str, ...]
    script: Callable[[Stage], Awaitable[None]]
    minutes: Callable[[Settings], float]
    view: str = "avatar"
    mode: str = ""
    needs_model: bool = True
    may_move_orthosis: bool = False
    is_offered: Callable[[Settings], bool] = lambda _: True
