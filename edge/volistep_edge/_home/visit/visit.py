"""One wearer with one headset: today's plan, and the exercise or training under way."""

import asyncio
import contextlib
import copy
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._home.commands import can_train_here
from volistep_edge._home.exercises.catalogue import EXERCISES
from volistep_edge._home.exercises.stage import Exercise
from volistep_edge._home.programme.menu_model import MenuTraining, has_new_calibrations, menu_model_in_use
from volistep_edge._home.programme.models import model_in_use
from volistep_edge._home.programme.plan import choose_stage, has_new_runs, plan_steps
from volistep_edge._home.programme.training import Training
from volistep_edge._home.reports.embodiment import feedback_power
from volistep_edge._home.reports.summary import summarise
from volistep_edge._home.storage.settings import STAGES, Settings
from volistep_edge._home.storage.store import Store, montage_of
from volistep_edge._home.storage.tally import Tally
from volistep_edge._home.visit.feed import Feed
from volistep_edge._home.visit.head_map import describe_contact
from volistep_edge._home.visit.headsets import Headset
from volistep_edge._home.visit.offer import Means
from volistep_edge._home.visit.orthosis import OrthosisSettings
from volistep_edge._home.visit.pages import Page
from volistep_edge._home.visit.run import COMPLETED, EXPECTED_ERRORS, STOPPED, Assignment, Run
from volistep_edge._home.visit.wording import explain_fault
from volistep_edge._menu.session import MenuSession
from volistep_edge._recordings.reading import read_recording

CHECKPOINT_S = 0.5

_SILENT_AFTER_S = 1.0

_log = logging.getLogger(__name__)


class Visit:
    """Making one, and `refresh`, wait for the disk. All else happens in the event loop."""

    def __init__(
        self, store: Store, wearer: int, headset: Headset, feed: Feed, notify: Callable[[], None]
    ) -> None:
        self._store, self._notify = store, notify
        self.wearer, self.headset, self.feed = wearer, headset, feed
        self.montage = montage_of(feed.info.channels, simulated=headset.is_simulated)
        self._today = store.stamp()[:10]
        self._trains_here = can_train_here()
        self._chosen_speed = ""
        self.refresh()
        self.id = store.add_visit(
            wearer, source=headset.source, channels=headset.channels, montage=self.montage, stage=self._stage
        )
        self.run: Run | None = None
        self._training: Training | None = None
        self._task: asyncio.Task[None] | None = None
        self._result: dict[str, Any] | None = None
        self._contact = feed.judge_contact()

    @property
    def is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def refresh(self) -> None:
        history = self._store.history(self.wearer)
        model = model_in_use(self._store, history, self.montage, self.feed.info)
        self._stage = choose_stage(history, self.montage, self._today)
        settings = history.wearer.settings
        menu_model = menu_model_in_use(self._store, history, self.montage, self.feed.info)
        means = Means(settings, model, menu_model, self.feed.info.has_accelerometer)
        self.history, self._means = history, means
        self._offer = {
            "wearer": {
                "id": self.wearer,
                "name": history.wearer.name,
                "accepts_flashing": bool(history.wearer.flashing_accepted),
            },
            "simulated": self.headset.is_simulated,
            "stage": STAGES[self._stage],
            "plan": plan_steps(history, self.montage, self._stage, self._today),
            "model": model and ("personal" if model.is_personal else "generic"),
            "trains_here": self._trains_here,
            "has_new_runs": has_new_runs(history, self.montage),
            "has_new_menu_runs": has_new_calibrations(history, self.montage),
            "exercises": [means.describe(each) for each in EXERCISES.values() if each.is_offered(settings)],
        }

    def describe(self, page: Page) -> dict[str, Any]:
        return {
            "id": self.id,
            **self._offer,
            "is_silent": self.feed.silent_s > _SILENT_AFTER_S,
            "contact": describe_contact(self._contact),
            "run": self.run and self.run.describe(page),
            "training": self._training and self._training.describe(),
            "result": self._result,
        }

    def watch(self) -> None:
        self._contact = self.feed.judge_contact()
        if self.run is not None:
            self.run.watch(has_good_contact=self._contact.good)

    async def start(self, name: object, page: Page, orthosis: OrthosisSettings | None) -> None:
        means, settings = self._means, self._means.settings
        exercise = EXERCISES.get(name) if isinstance(name, str) else None
        if exercise is None or not exercise.is_offered(settings):
            raise InputError("That exercise is not on offer. Choose one from today's list.")
        obstacle = means.obstacle(exercise) or (orthosis and means.orthosis_obstacle(exercise))
        if obstacle:
            raise InputError(obstacle)
        if exercise.flashes and not self.history.wearer.flashing_accepted:
            raise InputError("This exercise flashes. Read the warning about flashing first.")
        if self.feed.silent_s > _SILENT_AFTER_S:
            raise InputError(
                "The headset is not sending. Check that it is switched on, charged and close by."
            )
        model = means.model_for(exercise)
        file, menu = model.file if model else None, None
        if file and exercise.needs_menu_model:
            menu = await asyncio.to_thread(MenuSession, file)
        elif self._chosen_speed:  # the therapist may have narrowed the range since
            settings = replace(settings, speed=settings.allowed_speed(self._chosen_speed))
        mode, movements = _choose_movements(
            exercise, settings, file.spec.classes if file and not menu else None, with_orthosis=bool(orthosis)
        )
        link = (await asyncio.to_thread(orthosis.broker), orthosis.device) if orthosis else None
        number = await asyncio.to_thread(
            self._store.add_run,
            *(self.id, exercise.name, settings),
            model=model.name if model else "",
            with_orthosis=bool(orthosis),
        )
        assignment = Assignment(exercise, settings, mode, movements, file, link, menu)
        recording = self._store.recording_path(self.wearer, number)
        try:
            run = Run(assignment, self.feed, page, recording, self._notify)
        except Exception:  # such as a login that may only watch
            await asyncio.to_thread(self._store.save_run, number, Tally(), "interrupted")
            raise
        self.run, self._result = run, None
        self._task = asyncio.create_task(self._perform(run, number))

    def train(self, brought: bytes | None = None, *, for_menu: bool = False) -> None:
        if brought is None and not self._trains_here:
            raise InputError("This Volistep cannot train by itself. Download the recordings instead.")
        kind = MenuTraining if for_menu else Training
        training = kind(self._store, self.history, self.id, self.montage, self.feed.info)
        self._training, self._result = training, None
        self._task = asyncio.create_task(self._train(training, brought))

    async def cancel_training(self) -> None:
        if self._training is not None and self._task is not None:
            self._task.cancel()
            await asyncio.wait([self._task])
            self._training = None

    async def end(self, outcome: str, answers: dict[str, Any]) -> None:
        if self.run is not None:
            self.run.end(STOPPED)
        await self.cancel_training()
        if self._task is not None:
            await asyncio.wait([self._task])
        await asyncio.to_thread(self.feed.close)
        await asyncio.to_thread(self._store.end_visit, self.id, outcome, answers)

    async def _perform(self, run: Run, number: int) -> None:
        performing = asyncio.create_task(run.perform())
        try:
            while not (await asyncio.wait([performing], timeout=CHECKPOINT_S))[0]:
                await asyncio.to_thread(self._store.save_run, number, copy.deepcopy(run.tally))
        except EXPECTED_ERRORS:
            run.end("recording failed")
            await performing
        self._chosen_speed = run.tally.chosen_speed or self._chosen_speed
        is_fault = run.ending not in (COMPLETED, STOPPED)
        outcome = "fault" if is_fault else run.ending
        try:
            await asyncio.to_thread(self._file_away, run, number, outcome)
        except EXPECTED_ERRORS as error:
            _log.error("%s", error)
        finally:
            self._conclude(
                kind="exercise",
                exercise=run.exercise.name,
                title=run.exercise.title,
                outcome=outcome,
                with_orthosis=run.with_orthosis,
                fault=explain_fault(run.ending) if is_fault else None,
                scores=summarise([run.tally]),
            )

    def _file_away(self, run: Run, number: int, outcome: str) -> None:
        if run.tally.cues and not run.with_orthosis:
            with contextlib.suppress(InputError):  # a disk that failed may have left no recording
                run.tally.feedback_power = feedback_power(
                    read_recording(self._store.recording_path(self.wearer, number))
                )
        self._store.save_run(number, run.tally, outcome)
        if outcome == "fault":
            self._store.add_fault(self.id, run.ending)
        self.refresh()

    async def _train(self, training: Training, brought: bytes | None) -> None:
        problem = ""
        try:
            await training.carry_out(brought)
            await asyncio.to_thread(self.refresh)
        except Exception as error:
            if not isinstance(error, EXPECTED_ERRORS):
                _log.exception("Training failed.")
            problem = str(error)
        self._conclude(kind="training", task=training.task, findings=training.findings, problem=problem)

    def _conclude(self, **result: object) -> None:
        self.run = self._training = None
        self._result = {"serial": time.monotonic_ns() // 1000, **result}
        self._notify()


def _choose_movements(
    exercise: Exercise, settings: Settings, classes: tuple[str, ...] | None, *, with_orthosis: bool
) -> tuple[str, tuple[str, ...]]:
    """Return the pacer's mode, and the classes to cue: those that the model and that mode can answer."""
    if classes is None:
        return exercise.mode or settings.mode, settings.movements
    known = tuple(name for name in classes if name != "idle")
    movements = tuple(name for name in settings.movements if name in known) or known
    mode = exercise.mode or (settings.mode if with_orthosis or movements == ("walk",) else "switch")
    return mode, ("walk",) if mode == "continuous" and "walk" in known else movements
