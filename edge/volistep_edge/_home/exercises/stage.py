"""What an exercise is, and what it may ask of the run that performs it."""

import random
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from volistep_edge._home.storage.settings import Settings
from volistep_edge._home.storage.tally import Tally
from volistep_edge._menu.session import MenuSession

# The avatar's own cadence. An orthosis reports no steps, so a walk's are estimated from this too.
STEP_S = {"low": 0.66, "medium": 0.58, "high": 0.5}


@dataclass(frozen=True)
class Cue:
    """What the page shows and sounds. `symbol` and `sound` are names that the page knows.

    `detail` is for the exercise's own view.
    """

    symbol: str
    word: str = ""
    text: str = ""
    sound: str = ""
    detail: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Stimulus:
    """A flash or a tone that the page timed for itself, `age_s` before we heard of it.

    Unless it `is_sure`, it came at an unknown time or not at all.
    """

    name: str
    time_s: float
    age_s: float
    is_sure: bool


class Actor(Protocol):
    """The simulated wearer, who walks at `pace_hz` steps a second."""

    pace_hz: float

    def see_flash(self, group: str, attended: str, age_s: float) -> None: ...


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
    menu
        For an exercise that needs the menu's model. Its choices go to the pacer by themselves.
    strikes_s
        The heel strikes so far, for an exercise that needs them.
    actor
        None with a real headset.
    """

    settings: Settings
    movements: tuple[str, ...]
    with_orthosis: bool
    tally: Tally
    random: random.Random
    progress: tuple[int, int]
    goal: float | None
    menu: MenuSession | None
    strikes_s: Sequence[float]
    actor: Actor | None

    @property
    def is_walking(self) -> bool:
        """Whether a walk is being commanded."""

    def now_s(self) -> float: ...

    async def next_stimulus(self, timeout_s: float) -> Stimulus | None:
        """Return the next that the page reports for the present cue, or None if none comes in time."""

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
    needs_model, needs_menu_model
        Whether the imagery model drives it, or the menu's.
    needs_strikes
        Whether it needs heel strikes, and so an accelerometer.
    flashes
        Whether the wearer must first have been warned of flashing.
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
    needs_menu_model: bool = False
    needs_strikes: bool = False
    flashes: bool = False
    may_move_orthosis: bool = False
    is_offered: Callable[[Settings], bool] = lambda _: True
