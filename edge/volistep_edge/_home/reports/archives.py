"""ZIP files to take away: all of a wearer's data, or the recordings to train on elsewhere."""

import json
import re
import unicodedata
import zipfile
from dataclasses import asdict
from pathlib import Path

from volistep_edge._extras import in_words
from volistep_edge._home.programme.lesson import prepare_lesson, require_recordings
from volistep_edge._home.programme.menu_model import menu_recordings
from volistep_edge._home.reports.spreadsheet import visits_csv
from volistep_edge._home.reports.summary import describe_visits
from volistep_edge._home.storage.store import History, Store, Wearer
from volistep_models._file import native_kind

EXPORT_FORMAT_VERSION = 1


def file_name(wearer: Wearer, ending: str) -> str:
    letters = unicodedata.normalize("NFKD", wearer.name).encode("ascii", "ignore").decode().lower()
    return "-".join(["volistep", *re.findall("[a-z0-9]+", letters[:40]), str(wearer.id), ending])


def export_wearer(store: Store, history: History, folder: Path) -> Path:
    wearer = history.wearer
    data = {
        "format_version": EXPORT_FORMAT_VERSION,
        "wearer": asdict(wearer),
        "visits": describe_visits(history),
        "tallies": {run["id"]: asdict(run["tally"]) for run in history.runs},
    }
    files = {
        "recordings": [store.recording_path(wearer.id, run["id"]) for run in history.runs],
        "models": [store.model_path(wearer.id, model["id"]) for model in history.models],
    }
    path = folder / file_name(wearer, "all-data.zip")
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        archive.writestr("wearer.json", json.dumps(data, indent=2, ensure_ascii=False))
        archive.writestr("visits.csv", visits_csv(history))
        for kind, paths in files.items():
            for each in filter(Path.exists, paths):
                archive.write(each, f"{kind}/{each.name}")
    return path


def export_lesson(store: Store, history: History, montage: str, folder: Path) -> Path:
    """The same recordings as training here would use, so that the model that comes back can be compared."""
    lesson = prepare_lesson(store, history, montage, folder)
    require_recordings(lesson)
    rate = history.wearer.settings.false_starts_per_minute
    path = folder / file_name(history.wearer, "recordings.zip")
    return _pack(lesson.recordings, path, f" --false-starts-per-minute {rate:g}", "Training")


def export_menu_lesson(store: Store, history: History, montage: str, folder: Path) -> Path:
    path = folder / file_name(history.wearer, "menu-recordings.zip")
    return _pack(menu_recordings(store, history, montage), path, "", "Menu training")


def _pack(recordings: list[Path], path: Path, options: str, screen: str) -> Path:
    names = " ".join(each.name for each in recordings)
    kind = native_kind()  # the model has to run here
    extras = in_words("train" if kind == "onnx" else "train,tflite")
    with zipfile.ZipFile(path, "w", strict_timestamps=False) as archive:
        archive.writestr(
            "README.txt",
            f"On a computer that has Volistep with {extras}, run this here:\n\n"
            f"    volistep train {names} -o model.{kind}{options}\n\n"
            f"Then choose model.{kind} on the page's {screen} screen.\n",
        )
        for each in recordings:
            archive.write(each, each.name)
    return path
