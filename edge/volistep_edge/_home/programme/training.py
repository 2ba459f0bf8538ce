"""A new model, trained here or brought from elsewhere, from its making to the decision to use it."""

import asyncio
import re
import tempfile
import time
from pathlib import Path
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._home.commands import run_command
from volistep_edge._home.programme.lesson import Lesson, prepare_lesson, require_recordings
from volistep_edge._home.programme.models import check_fit, check_own, is_at_least_as_good
from volistep_edge._home.storage.store import IMAGERY, History, Store
from volistep_edge._stream import StreamInfo
from volistep_models._file import ModelFile, native_kind, parse_model, read_model

_FOLD = re.compile(r"fold (\d+) of (\d+)")
_VERDICTS = ("good", "practise", "chance")
_SCORES = ("auc", "hits", "imagery_periods", "false_starts", "idle_minutes")


class Training:
    """One attempt.

    Attributes
    ----------
    findings
        Once it has succeeded: `verdict`, `verdict_text`, `decision` and the scores behind them. `decision`
        is `first` or `better` for a model that is now in use; otherwise `chance`, `worse` or `untested`.
    """

    task = IMAGERY

    def __init__(self, store: Store, history: History, visit: int, montage: str, info: StreamInfo) -> None:
        self._store, self._history, self._visit, self._montage, self._info = (
            store,
            history,
            visit,
            montage,
            info,
        )
        self._began_s = time.monotonic()
        self._step, self._share = "preparing", 0.0
        self.findings: dict[str, Any] | None = None

    def describe(self) -> dict[str, Any]:
        seconds = round(time.monotonic() - self._began_s)
        return {"step": self._step, "share": self._share, "seconds": seconds}

    async def carry_out(self, brought: bytes | None = None) -> None:
        with tempfile.TemporaryDirectory(dir=self._store.scratch_folder) as name:
            path = Path(name) / f"model.{native_kind()}"
            lesson = await asyncio.to_thread(
                prepare_lesson, self._store, self._history, self._montage, path.parent
            )
            if brought is None:
                await self._train(lesson, path)
                model = await asyncio.to_thread(read_model, path)
            else:
                model = await asyncio.to_thread(parse_model, brought, "that you chose")
                await asyncio.to_thread(path.write_bytes, brought)
            await asyncio.to_thread(check_fit, model, self._info)
            self._step, self._share = "comparing", 0.85
            findings = verdict_of(model)
            if brought is not None:
                await asyncio.to_thread(check_own, model, lesson.recordings)
            findings |= (
                {"decision": "chance"}
                if findings["verdict"] == "chance"
                else await self._compare(lesson, path)
            )
        await asyncio.to_thread(
            self._store.add_model,
            *(self._history.wearer.id, self._visit, model.content, findings),
            newest_run=lesson.newest_run,
            adopted=findings["decision"] in ("first", "better"),
        )
        self.findings = findings

    async def _train(self, lesson: Lesson, path: Path) -> None:
        require_recordings(lesson)
        self._step, self._share = "learning", 0.1
        rate = self._history.wearer.settings.false_starts_per_minute
        # Only the debug log tells of each fold.
        await run_command(
            "train",
            *lesson.recordings,
            "-o",
            path,
            "--false-starts-per-minute",
            rate,
            "--debug",
            hear=self._hear,
        )

    def _hear(self, line: str) -> None:
        if fold := _FOLD.search(line):
            self._step, self._share = "checking", 0.3 + 0.5 * int(fold[1]) / int(fold[2])
        elif line.startswith("Training "):
            self._share = 0.25

    async def _compare(self, lesson: Lesson, path: Path) -> dict[str, Any]:
        if lesson.former is None:
            return {"decision": "first"}
        if lesson.test is None:
            return {"decision": "untested"}
        settings = self._history.wearer.settings
        trials = lesson.test, "--mode", settings.mode  # each mode has a threshold of its own
        tested = await run_command("evaluate", path, *trials)
        if not tested["held_out"]:  # a model from elsewhere may have been fitted on anything
            return {"decision": "untested"}
        former = await run_command("evaluate", lesson.former, *trials)
        rate = settings.false_starts_per_minute
        return {
            "decision": "better" if is_at_least_as_good(tested, former, rate) else "worse",
            "comparison": {"new": _pick(tested), "former": _pick(former)},
        }


def verdict_of(model: ModelFile) -> dict[str, Any]:
    training = model.spec.training
    if training.get("verdict") not in _VERDICTS:
        raise InputError(
            "This model has no verdict on how well it reads one person. "
            "Make one with 'volistep train' from this wearer's recordings."
        )
    scores, warnings = training.get("cross_validation"), training.get("warnings")
    return {
        "verdict": training["verdict"],
        "verdict_text": str(training.get("verdict_text", ""))[:2000],
        "warnings": [str(text)[:2000] for text in warnings[:10]] if isinstance(warnings, list) else [],
        "scores": _pick(scores if isinstance(scores, dict) else {}),
    }


def _pick(scores: dict[str, Any]) -> dict[str, Any]:
    return {name: scores[name] if isinstance(scores.get(name), int | float) else None for name in _SCORES}
