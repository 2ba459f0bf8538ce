"""The recordings that a new model learns from, and the trials kept back to compare it with the former."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from volistep_edge._decoding.engine import choose_library
from volistep_edge._errors import InputError
from volistep_edge._home.exercises.trials import IMAGERY_S
from volistep_edge._home.programme.plan import current_model, trainable_runs
from volistep_edge._home.storage.store import History, Store
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.writing import write_recording
from volistep_models import ModelError
from volistep_models._file import read_model
from volistep_models._spec import IMAGERY_CLASSES

MOST_RECORDINGS = 30  # the newest; more would outgrow a Pi's memory
FEWEST_TRIALS_TO_SPLIT = 8

_LEAD_IN_S = 2.0  # of the fixation cross, in which the filters settle

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lesson:
    """`test` is the second half of a recording that is newer than the former model, if there is one."""

    recordings: list[Path]
    newest_run: int
    former: Path | None
    test: Path | None = None


def prepare_lesson(store: Store, history: History, montage: str, folder: Path) -> Lesson:
    wearer = history.wearer.id
    paths = newest_readable(store, wearer, [run["id"] for run in trainable_runs(history, montage)])
    former = current_model(history, montage)
    if former is None or not _is_sound(store.model_path(wearer, former["id"])):
        return Lesson(list(paths.values()), max(paths, default=0), None)
    lesson = Lesson(list(paths.values()), max(paths, default=0), store.model_path(wearer, former["id"]))
    for run in sorted((run for run in paths if run > former["newest_run"]), reverse=True):
        if halves := _split(read_recording(paths[run])):
            first, test = folder / f"{paths[run].stem}-first-half.bdf", folder / "test.bdf"
            write_recording(halves[0], first)
            write_recording(halves[1], test)
            return replace(lesson, recordings=list((paths | {run: first}).values()), test=test)
    return lesson


def newest_readable(store: Store, wearer: int, runs: Sequence[int]) -> dict[int, Path]:
    """By run, from the oldest. No page can remove one damaged file, so it must not block every training."""
    paths: dict[int, Path] = {}
    for run in reversed(runs):
        if len(paths) == MOST_RECORDINGS:
            break
        try:
            read_recording(path := store.recording_path(wearer, run))
        except InputError as error:
            _log.warning("A recording is left out of training. %s", error)
        else:
            paths[run] = path
    return dict(sorted(paths.items()))


def require_recordings(lesson: Lesson) -> None:
    if not lesson.recordings:
        raise InputError("There is nothing to learn from yet. Do the calibration first.")
    if lesson.former is not None and lesson.test is None:
        raise InputError(
            "There are too few new trials to compare a new decoder with yours. "
            f"Follow at least {FEWEST_TRIALS_TO_SPLIT} cues without the orthosis, then train again."
        )


def _is_sound(model: Path) -> bool:
    """A model that cannot run here cannot be compared with, and must not keep the next one out."""
    try:
        choose_library(read_model(model).kind, model.name)
    except (ModelError, InputError):
        return False
    return True


def _split(recording: Recording) -> tuple[Recording, Recording] | None:
    """Cut between two rounds, so that no trial and no window lies in both halves."""
    # The long rest of a calibration belongs to no round.
    trials = [
        each for each in recording.events if each.label in IMAGERY_CLASSES and each.duration_s < 2 * IMAGERY_S
    ]
    if len(trials) < FEWEST_TRIALS_TO_SPLIT:
        return None
    round_size = len({trial.label for trial in trials})
    first_tested = sorted(trial.onset_s for trial in trials)[len(trials) // round_size // 2 * round_size]
    cut = round((first_tested - _LEAD_IN_S) * recording.info.rate_hz)
    return _part(recording, 0, cut), _part(recording, cut, len(recording.counts))


def _part(recording: Recording, start: int, stop: int) -> Recording:
    start_s, stop_s = start / recording.info.rate_hz, stop / recording.info.rate_hz
    motion = recording.acceleration_g
    return replace(
        recording,
        counts=recording.counts[start:stop],
        gaps=recording.gaps[start:stop],
        acceleration_g=None if motion is None else motion[start:stop],
        events=tuple(
            replace(event, onset_s=event.onset_s - start_s)
            for event in recording.events
            if start_s <= event.onset_s < stop_s
        ),
    )
