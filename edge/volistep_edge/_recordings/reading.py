"""The one way in for every recording."""

import stat
from pathlib import Path

from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._recordings.edf import read_edf
from volistep_edge._recordings.edf_layout import SIGNATURE_BYTES, is_edf
from volistep_edge._recordings.recording import Recording


def read_recording(path: str | Path) -> Recording:
    """Read the EEG and the events of a file, whose content tells its format. Raises `InputError`."""
    name = printable(str(path))
    signature = read_signature(path)
    if not is_edf(signature):
        raise InputError(f"{name} is not an EDF or BDF recording. Export it as EDF+ or BDF+.")
    try:
        with Path(path).open("rb") as file:
            return read_edf(file, name)
    except OSError as error:
        raise _unreadable(name, error) from error
    except MemoryError as error:
        raise InputError(f"{name} does not fit in this machine's memory. Split it into parts.") from error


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
    return InputError(f"{name} cannot be read: {error.strerror}. Check the path and its permissions.")
