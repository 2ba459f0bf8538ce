"""Raw packets in a file, as lines of JSON. docs/captures.md has the format."""

import codecs
import json
import logging
import queue
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from volistep_edge._errors import InputError
from volistep_edge._printable import printable

_FORMAT = "volistep-capture"
_VERSION = 1
_KINDS = ("connected", "received", "sent", "disconnected")
_MOST_UNWRITTEN = 20_000
_LONGEST_LINE = 1 << 20
_LONGEST_CAPTURE_S = 7 * 86_400
_WRITE_INTERVAL_S = 0.2
_CLOSE_WAIT_S = 1.0

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class WireEvent:
    """Something that happened on a link. `kind` is one of `_KINDS`."""

    time_s: float
    kind: str
    data: bytes = b""
    characteristic: str = ""
    characteristics: dict[str, bytes] = field(default_factory=dict)
    reason: str = ""


class CaptureWriter:
    """Writes from a thread of its own. A slow or full disk ends the capture, and nothing else."""

    def __init__(self, name: str, driver_name: str) -> None:
        self._name, self._path, self._driver_name = printable(name), Path(name), driver_name
        self._unwritten: queue.SimpleQueue[WireEvent] = queue.SimpleQueue()
        self._ended = threading.Event()
        self._thread: threading.Thread | None = None
        self._is_empty = True

    def open(self) -> None:
        try:
            file = self._path.open("xb")
        except FileExistsError:
            raise InputError(f"{self._name} already exists. Give --capture a new name.") from None
        except OSError as error:
            raise InputError(f"Cannot write {self._name}: {error.strerror}. Choose another place.") from error
        self._thread = threading.Thread(target=self._write, args=(file,), name="capture", daemon=True)
        self._thread.start()

    def add(self, event: WireEvent) -> None:
        if self._unwritten.qsize() >= _MOST_UNWRITTEN:
            self._ended.set()
        if not self._ended.is_set():
            self._is_empty = False
            self._unwritten.put(event)

    def close(self) -> None:
        self._ended.set()
        thread, self._thread = self._thread, None
        if thread is not None:
            thread.join(_CLOSE_WAIT_S)
            if self._is_empty:  # so that the same command can be tried again
                self._path.unlink(missing_ok=True)

    def _write(self, file: BinaryIO) -> None:
        began_s = None
        header = {"format": _FORMAT, "version": _VERSION, "driver": self._driver_name}
        try:
            with file:
                file.write(_line(header))
                is_last_round = False
                while not is_last_round:
                    is_last_round = self._ended.wait(_WRITE_INTERVAL_S)
                    waiting = self._unwritten.qsize()
                    for _ in range(waiting):
                        event = self._unwritten.get()
                        began_s = event.time_s if began_s is None else began_s
                        file.write(_line(_fields(event, began_s)))
                    file.flush()
            if waiting >= _MOST_UNWRITTEN:
                raise OSError(0, "the disk is too slow")
        except OSError as error:
            self._ended.set()
            _log.warning("The capture %s ends here: %s. Everything else goes on.", self._name, error.strerror)


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def _fields(event: WireEvent, began_s: float) -> dict[str, Any]:
    details = {
        "data": event.data.hex(),
        "characteristic": event.characteristic,
        "characteristics": {uuid: value.hex() for uuid, value in event.characteristics.items()},
        "reason": event.reason,
    }
    given = {name: value for name, value in details.items() if value}
    return {"time_s": round(event.time_s - began_s, 6), "event": event.kind} | given


def is_capture(name: str) -> bool:
    try:
        with Path(name).open("rb") as file:
            return _FORMAT in file.read(200).decode(_encoding(name), "replace")
    except (OSError, ValueError):
        return False


def _encoding(name: str) -> str:
    """A capture may have passed through an editor or a Windows shell on its way to a bug report."""
    with Path(name).open("rb") as file:
        return "utf-16" if file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"


def captured_driver(name: str) -> str:
    """Check the header, and return the name of the driver."""
    for number, fields in _objects(name):
        if fields.get("format") != _FORMAT or not isinstance(fields.get("driver"), str):
            raise _damaged(name, number)
        if fields.get("version") != _VERSION:
            raise InputError(
                f"{printable(name)} is a capture of format version {fields.get('version')!r}, and this "
                "Volistep "
                f"reads version {_VERSION}. Update Volistep."
            )
        return str(fields["driver"])
    raise _damaged(name, 1)


def read_events(name: str) -> Iterator[WireEvent]:
    lines, latest_s = _objects(name), 0.0
    next(lines, None)
    for number, fields in lines:
        try:
            if fields["event"] not in _KINDS or not 0 <= fields["time_s"] <= _LONGEST_CAPTURE_S:
                raise _damaged(name, number)
            latest_s = max(latest_s, fields["time_s"])  # two threads stamp them
            event = WireEvent(
                latest_s,
                fields["event"],
                bytes.fromhex(fields.get("data", "")),
                str(fields.get("characteristic", "")),
                {uuid: bytes.fromhex(value) for uuid, value in fields.get("characteristics", {}).items()},
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            raise _damaged(name, number) from None
        yield event


def _objects(name: str) -> Iterator[tuple[int, dict[str, Any]]]:
    with Path(name).open(encoding=_encoding(name), errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if line.isspace():
                continue
            try:
                fields = json.loads(line)
            except (ValueError, RecursionError):
                if not line.endswith("\n") and len(line) < _LONGEST_LINE:
                    return  # a crash cut the last line short
                fields = None
            if not isinstance(fields, dict):
                raise _damaged(name, number)
            yield number, fields


def _damaged(name: str, number: int) -> InputError:
    return InputError(f"Line {number} of the capture {printable(name)} is damaged. Use an unedited copy.")
