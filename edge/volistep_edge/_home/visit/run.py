"""One exercise, performed: its script in the server's loop, and its EEG in a thread beside it."""

import asyncio
import logging
import random
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from volistep_bridge import BrokerError, SettingError
from volistep_bridge._broker import Broker
from volistep_edge._errors import InputError, RunError
from volistep_edge._home.exercises.stage import STEP_S, Actor, Cue, Exercise, Reading, Stimulus
from volistep_edge._home.storage.settings import Settings
from volistep_edge._home.storage.tally import Tally
from volistep_edge._home.visit.drivers import AvatarDriver, Driver, OrthosisDriver
from volistep_edge._home.visit.feed import Feed, Tap
from volistep_edge._home.visit.meter import Meter
from volistep_edge._home.visit.pages import Page
from volistep_edge._home.visit.strike_log import StrikeLog
from volistep_edge._home.visit.wording import explain_obstacle
from volistep_edge._menu.session import MenuSession
from volistep_edge._recordings.recorder import RecordedSource, Recorder
from volistep_edge._runtime.companion import Companion
from volistep_models import ModelError
from volistep_models._file import ModelFile

EXPECTED_ERRORS = (InputError, RunError, ModelError, SettingError, BrokerError)
COMPLETED, STOPPED = "completed", "stopped"

# An armed runtime has much shorter limits of its own. These end an exercise that moves nothing.
_LONGEST_HEADSET_SILENCE_S = 2.0
_LONGEST_PAGE_LAG_S = 5.0
_POLL_S = 0.02
_SPOILING_CUES = ("blink", "jaw", "helper")  # they disturb the signal on purpose
_MOST_UNREAD_STIMULI = 100
_ARMING_TRIES, _ARMING_WAIT_S = 8, 0.25  # long enough to outlast a blink

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Assignment:
    """What is to be done, as settled when the wearer pressed Start."""

    exercise: Exercise
    settings: Settings
    mode: str
    movements: tuple[str, ...]
    model: ModelFile | None
    orthosis: tuple[Broker, str] | None
    menu: MenuSession | None = None


class Run:
    """The `Stage` of an exercise. All but `_drive` happens in the event loop.

    Attributes
    ----------
    ending
        Empty while it lasts; then `COMPLETED`, `STOPPED`, or a fault's reason.
    """

    def __init__(
        self, assignment: Assignment, feed: Feed, page: Page, recording: Path, notify: Callable[[], None]
    ) -> None:
        self.exercise, self.settings = assignment.exercise, assignment.settings
        self.movements, self.with_orthosis = assignment.movements, assignment.orthosis is not None
        self.tally, self.random = Tally(), random.Random()
        self.progress = 0, 0
        self.goal: float | None = None
        self.page, self.ending = page, ""
        self._feed, self._notify = feed, notify
        self._loop = asyncio.get_running_loop()
        self._recorder = Recorder(recording)
        source, model = RecordedSource(Tap(feed), self._recorder), assignment.model
        pacing = self.settings.pacing(assignment.mode)
        self.menu = assignment.menu
        self.actor: Actor | None = feed.actor
        companions: list[Companion] = [self.menu] if self.menu else []
        strikes = StrikeLog()
        self.strikes_s: Sequence[float] = strikes.times_s
        if self.exercise.needs_strikes:
            companions.append(strikes)
        self._driver: Driver = (
            OrthosisDriver(source, model, pacing, companions, *assignment.orthosis, page)
            if model and assignment.orthosis
            else AvatarDriver(source, model, pacing, companions)
        )
        self._meter = None if model is None or self.menu else Meter(model.spec, pacing)
        self._readings: asyncio.Queue[Reading] = asyncio.Queue()
        self._stimuli: asyncio.Queue[Stimulus] = asyncio.Queue(_MOST_UNREAD_STIMULI)
        self._script: asyncio.Task[None] | None = None
        self._phase = "connecting"  # then settling and arming, where they apply, and running
        self._cue: dict[str, Any] = {"id": 0, "choices": {}, **asdict(Cue("blank"))}
        self._replies: dict[str, asyncio.Future[Any]] = {}
        self._status = {"state": "", "reason": ""}
        self._figure = {"state": "stand", "serial": 0, **_gait_at(self.settings.speed)}
        self._is_motion_allowed = False
        self._decided_s = self._counted_s = 0.0

    async def perform(self) -> None:
        """Return once it has ended, any runtime has left, and the recording is closed."""
        self._script = asyncio.create_task(self._follow_script())
        try:
            await asyncio.to_thread(self._drive)
        except Exception as error:
            self._fail(error)
        finally:
            self.end("no decision")  # the driver cannot leave by itself in good order
            await asyncio.wait([self._script])

    def end(self, reason: str) -> None:
        """Stop everything at once. The first reason stands."""
        if self.ending:
            return
        self.ending = reason
        self._driver.stop(
            {COMPLETED: "exercise ended", STOPPED: "stopped on the page"}.get(reason, reason[:60])
        )
        self._feed.imagine("idle")
        self._is_motion_allowed = False
        self.animate("stand")
        if self._script is not None:
            self._script.cancel()

    def watch(self, *, has_good_contact: bool) -> None:
        """Call several times a second."""
        if self._feed.silent_s > _LONGEST_HEADSET_SILENCE_S:
            self.end("headset silent")
        elif self.page.behind_s > _LONGEST_PAGE_LAG_S:
            self.end("page lost")
        elif self._recorder.failure:
            self.end("recording failed")
        elapsed_s = max(0.0, self._recorder.now_s() - self._counted_s)
        self._counted_s += elapsed_s
        if self._phase == "running" and not (self._cue["choices"] or self.ending):
            self.tally.seconds += elapsed_s
            # Of a paced walk, only the last few seconds would be left to speak for the whole.
            if not (self.exercise.needs_strikes or self._cue["symbol"] in _SPOILING_CUES):
                self.tally.judged_s += elapsed_s
                self.tally.good_s += elapsed_s * has_good_contact

    def hear_shown(self, cue: object, page_s: float) -> None:
        self._reply("shown", cue, max(0.0, self._recorder.now_s() - self.page.seconds_since(page_s)))

    def hear_stimulus(self, cue: object, name: str, page_s: float, *, is_sure: bool) -> None:
        if cue == self._cue["id"] and not self._stimuli.full():
            age_s = self.page.seconds_since(page_s)
            time_s = max(0.0, self.now_s() - age_s)
            self._stimuli.put_nowait(Stimulus(name, time_s, age_s, is_sure and age_s < _LONGEST_PAGE_LAG_S))

    def hear_answer(self, cue: object, choice: str) -> None:
        if choice in self._cue["choices"]:
            self._reply("answer", cue, choice)

    def describe(self, page: Page) -> dict[str, Any]:
        return {
            "exercise": self.exercise.name,
            "title": self.exercise.title,
            "view": self.exercise.view,
            "phase": "ending" if self.ending else self._phase,
            "is_mine": page is self.page,
            "with_orthosis": self.with_orthosis,
            "armed": self._status["state"] == "armed",
            "cue": self._cue,
            "progress": self.progress,
            "goal": self.goal,
            "figure": self._figure,
            "meter": self._meter and self._meter.shown,
        }

    @property
    def is_walking(self) -> bool:
        return self._figure["state"] == "walk"

    def now_s(self) -> float:
        return self._recorder.now_s()

    async def next_stimulus(self, timeout_s: float) -> Stimulus | None:
        try:
            async with asyncio.timeout(timeout_s):
                return await self._stimuli.get()
        except TimeoutError:
            return None

    async def show(self, cue: Cue, *, imagine: str = "idle") -> float:
        onset_s: float = await self._present(cue, {}, "shown")
        self._feed.imagine(imagine)
        if self._meter is not None:
            self._meter.require_fresh_intent()
        return onset_s

    async def ask(self, cue: Cue, choices: Mapping[str, str]) -> str:
        self._feed.imagine("idle")
        return str(await self._present(cue, choices, "answer"))

    async def until(self, time_s: float) -> None:
        while (left_s := time_s - self._recorder.now_s()) > 0:
            await asyncio.sleep(min(left_s, _POLL_S))

    async def readings(self, after_s: float, until_s: float) -> AsyncIterator[Reading]:
        while (reading := await self._readings.get()).time_s <= until_s:
            if reading.time_s > after_s:
                yield reading

    def mark(self, time_s: float, label: str, duration_s: float = 0.0) -> None:
        self._recorder.annotate(time_s, label, duration_s)

    def allow_motion(self, *, allowed: bool) -> None:
        if allowed != self._is_motion_allowed and not self.ending:
            self._is_motion_allowed = allowed
            self._driver.hold(held=not allowed)
            self.animate("stand")

    def animate(self, state: str) -> None:
        if state != self._figure["state"]:
            self._figure = self._figure | {"state": state, "serial": time.monotonic_ns() // 1000}
            self._notify()

    def _drive(self) -> None:
        def hear(name: str, fields: dict[str, Any]) -> None:
            if name == "command":
                self._recorder.note_command(fields)
            elif name != "controller":
                self._loop.call_soon_threadsafe(self._hear, name, fields)

        with self._recorder:
            self._driver.drive(hear)

    async def _follow_script(self) -> None:
        try:
            while not self._recorder.now_s() or (self._meter is not None and not self._decided_s):
                await asyncio.sleep(_POLL_S)
            if self._meter is not None and self._meter.is_settling:
                self._phase = "settling"
                while self._meter.is_settling:
                    await asyncio.sleep(_POLL_S)
            if isinstance(self._driver, OrthosisDriver):
                await self._arm(self._driver)
            self._phase = "running"
            await self.exercise.script(self)
            self.end(COMPLETED)
        except Exception as error:
            self._fail(error)

    async def _arm(self, driver: OrthosisDriver) -> None:
        self._phase, obstacle = "arming", ""
        while True:
            await self.ask(Cue("blank", text=obstacle), {"arm": "Arm the orthosis"})
            for _ in range(_ARMING_TRIES):
                driver.arm()
                await asyncio.sleep(_ARMING_WAIT_S)
                if self._status["state"] == "armed":
                    return
            obstacle = explain_obstacle(self._status["reason"])

    async def _present(self, cue: Cue, choices: Mapping[str, str], awaited: str) -> Any:
        self._cue = {"id": self._cue["id"] + 1, "choices": dict(choices), **asdict(cue)}
        self._replies = {awaited: self._loop.create_future()}
        self._stimuli = asyncio.Queue(_MOST_UNREAD_STIMULI)
        self._notify()
        try:
            return await asyncio.wait_for(self._replies[awaited], None if choices else _LONGEST_PAGE_LAG_S)
        except TimeoutError:
            self.end("page lost")
            raise asyncio.CancelledError from None
        finally:
            self._cue = self._cue | {"choices": {}}

    def _reply(self, kind: str, cue: object, value: object) -> None:
        if cue == self._cue["id"] and kind in self._replies and not self._replies[kind].done():
            self._replies[kind].set_result(value)

    def _hear(self, name: str, fields: dict[str, Any]) -> None:
        if name == "status":
            was_armed, self._status = self._status["state"] == "armed", fields
            if was_armed and fields["state"] != "armed":
                reason = fields["reason"].partition(";")[0]
                self.end(reason if fields["state"] != "disarmed" or reason == "page lost" else STOPPED)
            self._notify()
        elif not self.ending:
            self._hear_decision(fields)

    def _hear_decision(self, fields: dict[str, Any]) -> None:
        time_s, state = fields["time_s"], fields["state"]
        if self._is_motion_allowed:
            if self.is_walking:
                self.tally.steps += (time_s - self._decided_s) / STEP_S[fields["speed"]]
            self.tally.steps += state in ("left", "right")
            self._figure = self._figure | _gait_at(fields["speed"])
            self.animate(state)
        self._decided_s = time_s
        if self._meter is not None:
            reading = self._meter.read(fields)
            if self._phase == "running":
                self._readings.put_nowait(reading)

    def _fail(self, error: Exception) -> None:
        if not isinstance(error, EXPECTED_ERRORS):
            _log.error("An exercise failed.", exc_info=error)
        self.end(str(error) or type(error).__name__)


def _gait_at(speed: str) -> dict[str, object]:
    return {"speed": speed, "step_s": STEP_S[speed]}
