"""The one way in for every recording."""

import logging
import stat
from dataclasses import replace
from pathlib import Path

from volistep_edge._errors import InputError
from volistep_edge._extras import install_command
from volistep_edge._printable import printable
from volistep_edge._recordings.edf import read_edf
from volistep_edge._recordings.edf_layout import SIGNATURE_BYTES, is_edf
from volistep_edge._recordings.events_file import find_events_file, read_events_file
from volistep_edge._recordings.gaps import mark_gaps, without_gaps
from volistep_edge._recordings.naming import name_channels
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.request import ReadingOptions, Request

_log = logging.getLogger(__name__)


def read_recording(path: str | Path, options: ReadingOptions | None = None) -> Recording:
    """Read the EEG and the events of a file, whose content tells its format, or of a folder of trials.

    What was assumed on the way is logged, and kept in `notes`. Raises `InputError`.
    """
    request = Request(Path(path), printable(str(path)), options or ReadingOptions())
    recording = read_request(request)
    if request.options.channel_names is not None:
        recording = name_channels(recording, request.options.channel_names, request)
    for note in request.notes:
        _log.warning("%s: %s", request.name, note)
    return replace(recording, trial_s=request.options.trial_s, notes=tuple(request.notes))


def read_request(request: Request) -> Recording:
    """Read one file or folder with its events file, and leave its notes in `request`."""
    try:
        if not request.path.is_dir() and is_edf(read_signature(request.path)):
            with request.path.open("rb") as file:
                recording = read_edf(file, request)
        else:
            recording = _read_on_host(request)
        return _with_events_file(recording, request)
    except OSError as error:
        raise _unreadable(printable(str(error.filename or request.name)), error) from error
    except MemoryError as error:
        raise InputError(f"{request.name} does not fit in this machine's memory. Split it.") from error


def _read_on_host(request: Request) -> Recording:
    from importlib.metadata import entry_points

    for point in entry_points(group="volistep.readers", name="host"):
        recording: Recording = point.load()(request)
        return recording
    raise InputError(
        f"{request.name} is not EDF or BDF, and the other readers are missing. "
        f"Install them with: {install_command('train')}"
    )


def _with_events_file(recording: Recording, request: Request) -> Recording:
    if (path := find_events_file(request)) is None:
        return recording
    read_signature(path)
    events = read_events_file(path, recording, request)
    if recording.events or request.options.events_file is None:
        instead = ", in place of its own" if recording.events else ""
        request.note(f"its events come from {printable(str(path))}{instead}.")
    mark_gaps(recording.gaps, events, recording.info.rate_hz)
    return replace(recording, events=without_gaps(events))


def read_signature(path: str | Path) -> bytes:
    """Return the first bytes of an ordinary file that has some. Raises `InputError`."""
    name = printable(str(path))
    try:
        mode = Path(path).stat().st_mode
        # Opening a pipe could wait for ever.
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise InputError(f"{name} is {kind}. Give the path of a file.")
        with Path(path).open("rb") as file:
            signature = file.read(SIGNATURE_BYTES)
    except FileNotFoundError as error:
        raise InputError(f"{name} does not exist. Check the path.") from error
    except OSError as error:
        raise _unreadable(name, error) from error
    if not signature:
        raise InputError(f"{name} is empty. Copy it again from where it was made.")
    return signature


def _unreadable(name: str, error: OSError) -> InputError:
    return InputError(
        f"{name} cannot be read: {error.strerror or error}. Check the path and its permissions."
    )
