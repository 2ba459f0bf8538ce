"""Wearers, and the visits, runs, recordings and models that belong to each."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._files import replacing
from volistep_edge._home.storage.database import Database
from volistep_edge._home.storage.forms import check_form
from volistep_edge._home.storage.settings import NAME, NOTES, SETTING_FIELDS, Settings
from volistep_edge._home.storage.tally import Tally
from volistep_models._file import kind_of

Row = dict[str, Any]
RATINGS = ("presence", "ownership", "agency")
IMAGERY = "imagery"  # a model's task


class MissingError(InputError):
    """Something asked for by its id that is not there."""


@dataclass(frozen=True)
class Wearer:
    """`flashing_accepted` is when they accepted the warning about flashing, or empty."""

    id: int
    name: str
    notes: str
    settings: Settings
    flashing_accepted: str = ""


@dataclass(frozen=True)
class History:
    """All the rows of one wearer, each list from the oldest. A run's `tally` is a `Tally`."""

    wearer: Wearer
    visits: list[Row]
    runs: list[Row]
    models: list[Row]
    faults: list[Row]


def montage_of(channels: Sequence[str], *, simulated: bool) -> str:
    """Recordings are trained on together, and share a model, only if this is the same."""
    return json.dumps([simulated, sorted(channels)])


class Store:
    """Files are named by id alone, so no user's text reaches a path."""

    def __init__(self, folder: Path, now: Callable[[], datetime] = datetime.now) -> None:
        self.database = Database(folder)
        self._folder, self._now = folder, now
        self._recover()

    def close(self) -> None:
        self.database.close()

    def stamp(self) -> str:
        """Local time with its offset. The first ten characters are the day."""
        return self._now().astimezone().isoformat(timespec="seconds")

    def wearers(self) -> list[Row]:
        return self.database.rows(
            "SELECT wearers.id, name, count(visits.id) AS visits, max(started) AS last_visit FROM wearers "
            "LEFT JOIN visits ON wearer = wearers.id GROUP BY wearers.id ORDER BY name COLLATE NOCASE"
        )

    def wearer(self, wearer: int) -> Wearer:
        for row in self.database.rows("SELECT * FROM wearers WHERE id = ?", wearer):
            settings = Settings(**json.loads(row["settings"]))
            return Wearer(wearer, row["name"], row["notes"], settings, row["flashing_accepted"])
        raise MissingError("This wearer is no longer here. Choose one from the list.")

    def add_wearer(self, name: object) -> int:
        wearer = self.database.change("INSERT INTO wearers (name) VALUES (?)", self._free_name(name))
        self._wearer_folder(wearer).parent.mkdir(mode=0o700, exist_ok=True)
        self._wearer_folder(wearer).mkdir(mode=0o700, exist_ok=True)
        return wearer

    def change_wearer(self, wearer: int, form: Mapping[str, object]) -> None:
        old = self.wearer(wearer)
        settings = asdict(old.settings) | check_form(SETTING_FIELDS, form)
        Settings(**settings).check()
        self.database.change(
            "UPDATE wearers SET name = ?, notes = ?, settings = ? WHERE id = ?",
            self._free_name(form.get("name", old.name), but=wearer),
            NOTES.check(form.get("notes", old.notes)),
            json.dumps(settings),
            wearer,
        )

    def accept_flashing(self, wearer: int) -> None:
        stamp = self.wearer(wearer).flashing_accepted or self.stamp()
        self.database.change("UPDATE wearers SET flashing_accepted = ? WHERE id = ?", stamp, wearer)

    def delete_wearer(self, wearer: int) -> None:
        # Files first: if that fails, the wearer is still listed and can be deleted again.
        if self._wearer_folder(wearer).exists():
            shutil.rmtree(self._wearer_folder(wearer))
        self.database.change("DELETE FROM wearers WHERE id = ?", wearer)
        self.database.scrub()

    def history(self, wearer: int) -> History:
        def of_visits(table: str) -> list[Row]:
            return self.database.rows(
                f"SELECT {table}.*, montage FROM {table} JOIN visits ON visit = visits.id "
                f"WHERE wearer = ? ORDER BY {table}.rowid",
                wearer,
            )

        return History(
            self.wearer(wearer),
            self.database.rows("SELECT * FROM visits WHERE wearer = ? ORDER BY id", wearer),
            [
                run | {"tally": Tally(**json.loads(run["tally"])), "settings": json.loads(run["settings"])}
                for run in of_visits("runs")
            ],
            [model | {"findings": json.loads(model["findings"])} for model in of_visits("models")],
            of_visits("faults"),
        )

    def add_visit(self, wearer: int, *, source: str, channels: str, montage: str, stage: str) -> int:
        simulated, _ = json.loads(montage)
        return self._insert(
            "visits",
            wearer=wearer,
            started=self.stamp(),
            source=source,
            channels=channels,
            montage=montage,
            simulated=simulated,
            stage=stage,
        )

    def end_visit(self, visit: int, outcome: str, answers: Mapping[str, object]) -> None:
        self.database.change(
            "UPDATE visits SET outcome = ?, presence = ?, ownership = ?, agency = ?, notes = ? WHERE id = ?",
            outcome,
            *(answers.get(name) for name in RATINGS),
            answers.get("notes", ""),
            visit,
        )

    def add_run(
        self, visit: int, exercise: str, settings: Settings, *, model: str, with_orthosis: bool
    ) -> int:
        return self._insert(
            "runs",
            visit=visit,
            started=self.stamp(),
            exercise=exercise,
            with_orthosis=with_orthosis,
            model=model,
            settings=json.dumps(asdict(settings)),
        )

    def save_run(self, run: int, tally: Tally, outcome: str = "open") -> None:
        """A checkpoint that comes after the run's end changes nothing."""
        self.database.change(
            "UPDATE runs SET tally = ?, outcome = ? WHERE id = ? AND outcome = 'open'",
            json.dumps(asdict(tally)),
            outcome,
            run,
        )

    def add_fault(self, visit: int, reason: str) -> None:
        self._insert("faults", visit=visit, time=self.stamp(), reason=reason)

    def add_model(
        self,
        wearer: int,
        visit: int,
        content: bytes,
        findings: Row,
        *,
        newest_run: int,
        adopted: bool,
        task: str = IMAGERY,
    ) -> None:
        """It is adopted only once its file is whole."""
        model = self._insert(
            "models",
            visit=visit,
            created=self.stamp(),
            task=task,
            newest_run=newest_run,
            adopted=False,
            findings=json.dumps(findings),
        )
        with replacing(self.model_path(wearer, model, kind_of(content)), private=True) as file:
            file.write(content)
        self.database.change("UPDATE models SET adopted = ? WHERE id = ?", adopted, model)

    def recording_path(self, wearer: int, run: int) -> Path:
        return self._wearer_folder(wearer) / f"run-{run:05}.bdf"

    def model_path(self, wearer: int, model: int, kind: str | None = None) -> Path:
        """Without `kind`, that of the file that is there."""
        stem = self._wearer_folder(wearer) / f"model-{model:05}"
        kind = kind or ("tflite" if stem.with_suffix(".tflite").exists() else "onnx")
        return stem.with_suffix(f".{kind}")

    @property
    def scratch_folder(self) -> Path:
        """Private, on the data's own disk, and emptied at each start."""
        return self._folder / "volistep-scratch"

    def _wearer_folder(self, wearer: int) -> Path:
        return self._folder / "wearers" / str(wearer)

    def _free_name(self, name: object, but: int = 0) -> str:
        text: str = NAME.check(name)
        if any(row["name"].casefold() == text.casefold() and row["id"] != but for row in self.wearers()):
            raise InputError("Someone of that name is already here. Choose them, or add an initial.")
        return text

    def _insert(self, table: str, **values: object) -> int:
        places = ", ".join("?" * len(values))
        statement = f"INSERT INTO {table} ({', '.join(values)}) VALUES ({places})"
        return self.database.change(statement, *values.values())

    def _recover(self) -> None:
        for table in ("runs", "visits"):
            self.database.change(f"UPDATE {table} SET outcome = 'interrupted' WHERE outcome = 'open'")
        shutil.rmtree(self.scratch_folder, ignore_errors=True)
        self.scratch_folder.mkdir(mode=0o700, exist_ok=True)
