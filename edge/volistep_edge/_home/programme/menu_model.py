"""The menu's decoder, which a wearer has beside any for imagery."""

import asyncio
import tempfile
from pathlib import Path

from volistep_edge._decoding.epoch_chain import EpochChain
from volistep_edge._errors import InputError
from volistep_edge._home.commands import run_command
from volistep_edge._home.programme.lesson import newest_readable
from volistep_edge._home.programme.models import ModelInUse, check_own
from volistep_edge._home.programme.plan import current_model, models_of
from volistep_edge._home.programme.training import Training, verdict_of
from volistep_edge._home.storage.store import History, Store
from volistep_edge._stream import StreamInfo
from volistep_models import ModelError
from volistep_models._file import ModelFile, native_kind, parse_model, read_model
from volistep_models._spec import P300_CLASSES

TASK = "menu"

_FEWEST_FLASHES = 12  # of each class, in a run worth training on


def menu_model_in_use(store: Store, history: History, montage: str, info: StreamInfo) -> ModelInUse | None:
    if (row := current_model(history, montage, TASK)) is None:
        return None
    path = store.model_path(history.wearer.id, row["id"])
    try:
        model = read_model(path)
        _check_fit(model, info)
    except (ModelError, InputError):
        return None
    return ModelInUse(model, path.name, is_personal=True)


def has_new_calibrations(history: History, montage: str) -> bool:
    tried = max((model["newest_run"] for model in models_of(history, montage, TASK)), default=0)
    return any(run > tried for run in _calibrations(history, montage))


def menu_recordings(store: Store, history: History, montage: str) -> list[Path]:
    if paths := newest_readable(store, history.wearer.id, _calibrations(history, montage)):
        return list(paths.values())
    raise InputError("There is nothing to learn from yet. Set up the speed menu first.")


class MenuTraining(Training):
    """Its `decision` is `first` or `newer` for a model that is now in use; otherwise `chance` or `weaker`."""

    task = TASK

    async def carry_out(self, brought: bytes | None = None) -> None:
        content = await self._learn() if brought is None else brought
        model = await asyncio.to_thread(parse_model, content, "that you chose")
        await asyncio.to_thread(_check_fit, model, self._info)
        self._step, self._share = "comparing", 0.85
        findings = verdict_of(model)
        if brought is not None:
            await asyncio.to_thread(check_own, model, await self._recordings())
        findings["decision"] = await asyncio.to_thread(self._decide, findings["verdict"])
        await asyncio.to_thread(
            self._store.add_model,
            *(self._history.wearer.id, self._visit, model.content, findings),
            newest_run=max(_calibrations(self._history, self._montage), default=0),
            adopted=findings["decision"] in ("first", "newer"),
            task=TASK,
        )
        self.findings = findings

    async def _recordings(self) -> list[Path]:
        return await asyncio.to_thread(menu_recordings, self._store, self._history, self._montage)

    async def _learn(self) -> bytes:
        recordings = await self._recordings()
        self._step, self._share = "learning", 0.25
        with tempfile.TemporaryDirectory(dir=self._store.scratch_folder) as folder:
            path = Path(folder) / f"menu.{native_kind()}"
            await run_command("train", *recordings, "-o", path)
            return await asyncio.to_thread(path.read_bytes)

    def _decide(self, verdict: str) -> str:
        if verdict == "chance":
            return "chance"
        former = menu_model_in_use(self._store, self._history, self._montage, self._info)
        if former is None:
            return "first"
        return "weaker" if former.file.spec.training["verdict"] == "good" != verdict else "newer"


def _calibrations(history: History, montage: str) -> list[int]:
    return [
        run["id"]
        for run in history.runs
        if run["montage"] == montage
        and all(run["tally"].labelled_flashes.get(name, 0) >= _FEWEST_FLASHES for name in P300_CLASSES)
    ]


def _check_fit(model: ModelFile, info: StreamInfo) -> None:
    if model.spec.task != "p300":
        raise InputError("That model does not read the menu. Train one on the recordings from this screen.")
    EpochChain[None](model, info, where="This headset")
