"""The SQLite file: its schema, its version, and one server at a time."""

import contextlib
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from volistep_edge._errors import InputError, RunError
from volistep_edge._files import create_private

DATABASE_NAME = "home.sqlite3"

# Each script leads from the version before it to its own. A released script never changes: add another.
_MIGRATIONS = (
    """
    CREATE TABLE wearers (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL,
        notes TEXT NOT NULL DEFAULT '',
        settings TEXT NOT NULL DEFAULT '{}',
        flashing_accepted TEXT NOT NULL DEFAULT ''
    );
    CREATE TABLE visits (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        wearer INTEGER NOT NULL REFERENCES wearers ON DELETE CASCADE,
        started TEXT NOT NULL,
        source TEXT NOT NULL,
        channels TEXT NOT NULL,
        montage TEXT NOT NULL,
        simulated INTEGER NOT NULL,
        stage TEXT NOT NULL,
        outcome TEXT NOT NULL DEFAULT 'open',
        presence INTEGER,
        ownership INTEGER,
        agency INTEGER,
        notes TEXT NOT NULL DEFAULT ''
    );
    CREATE TABLE runs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        started TEXT NOT NULL,
        exercise TEXT NOT NULL,
        with_orthosis INTEGER NOT NULL,
        model TEXT NOT NULL,
        settings TEXT NOT NULL,
        tally TEXT NOT NULL DEFAULT '{}',
        outcome TEXT NOT NULL DEFAULT 'open'
    );
    CREATE TABLE faults (
        visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        time TEXT NOT NULL,
        reason TEXT NOT NULL
    );
    CREATE TABLE models (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        created TEXT NOT NULL,
        task TEXT NOT NULL,
        newest_run INTEGER NOT NULL,
        adopted INTEGER NOT NULL,
        findings TEXT NOT NULL
    );
    CREATE TABLE orthosis (id INTEGER PRIMARY KEY CHECK (id = 1), settings TEXT NOT NULL);
    CREATE TABLE pairings (digest TEXT PRIMARY KEY, created TEXT NOT NULL);
    """,
)
SCHEMA_VERSION = len(_MIGRATIONS)


class Database:
    """Any thread may call it. Calls wait for the disk, so the event loop makes none."""

    def __init__(self, folder: Path) -> None:
        self._lock = threading.Lock()
        self._path = folder / DATABASE_NAME
        with contextlib.ExitStack() as opened:
            try:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                _claim(opened.enter_context(contextlib.closing(_connect(folder / "lock"))), folder)
                self._connection = opened.enter_context(contextlib.closing(_connect(self._path)))
                self._prepare()
            except OSError as error:
                raise InputError(
                    f"Cannot keep data in {folder}: {error.strerror}. Choose another --data-dir."
                ) from None
            except sqlite3.DatabaseError as error:
                raise InputError(
                    f"Cannot use {self._path} ({error}). Restore it from a backup, or choose another "
                    "--data-dir."
                ) from None
            self._opened = opened.pop_all()

    def close(self) -> None:
        with self._lock:
            self._opened.close()

    def rows(self, query: str, *values: object) -> list[dict[str, Any]]:
        with self._turn():
            return [dict(row) for row in self._connection.execute(query, values)]

    def change(self, statement: str, *values: object) -> int:
        """Commit one statement, and return the id of the row that it inserted."""
        with self._turn():
            return self._connection.execute(statement, values).lastrowid or 0

    def scrub(self) -> None:
        """Leave nothing of deleted rows in the file or its log."""
        self.change("VACUUM")
        self.rows("PRAGMA wal_checkpoint(TRUNCATE)")

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.OperationalError as error:
            raise RunError(f"Cannot use the saved data ({error}). Check that the disk has room.") from error
        except sqlite3.DatabaseError as error:
            # An exercise's checkpoint must meet no error that it does not expect, or Stop would lose the run.
            raise RunError(f"The saved data is damaged ({error}). Restore it from a backup.") from error

    def _prepare(self) -> None:
        (version,) = self._connection.execute("PRAGMA user_version").fetchone()
        if version > SCHEMA_VERSION:
            raise InputError(
                f"{self._path} has schema version {version}, and this Volistep reads up to "
                f"{SCHEMA_VERSION}. Upgrade Volistep on this machine."
            )
        for pragma in ("journal_mode = WAL", "synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
            self._connection.execute(f"PRAGMA {pragma}")
        for number, script in enumerate(_MIGRATIONS[version:], start=version + 1):
            self._connection.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")


def _connect(path: Path) -> sqlite3.Connection:
    # SQLite gives its side files the main file's mode.
    with contextlib.suppress(FileExistsError):
        create_private(path).close()
    connection = sqlite3.connect(path, timeout=1, isolation_level=None, check_same_thread=False)
    connection.row_factory = sqlite3.Row
    return connection


def _claim(lock: sqlite3.Connection, folder: Path) -> None:
    """SQLite's own lock works on every system, and ends with the process."""
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        raise RunError(
            f"Another 'volistep home' is using {folder}. Stop that one, or choose another --data-dir."
        ) from None
