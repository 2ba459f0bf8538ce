"""Puts a model on the disk whole, or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path

from volistep_edge._errors import InputError, RunError

_RECORDING_SUFFIXES = (".edf", ".bdf")
_REMEDY = "Give -o a file such as wearer.onnx"


def check_destination(path: str, recordings: Sequence[str]) -> None:
    """Refuse now what would fail, or destroy something, once training is done."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir() or path.endswith(("/", os.sep)):
            raise InputError(f"The output {path!r} is a folder. {_REMEDY}.")
        if target.exists() and not target.is_file():
            raise InputError(f"The output {path} is not an ordinary file. {_REMEDY}.")
        if target.exists() and any(Path(each).exists() and target.samefile(each) for each in recordings):
            raise InputError(f"The output {path} is one of the recordings. {_REMEDY}.")
        # `-o *.edf` would otherwise overwrite the first of them.
        if target.suffix.lower() in _RECORDING_SUFFIXES:
            raise InputError(f"The output {path} is named like a recording. {_REMEDY}.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"The output {path} is read-only. Choose another name, or make it writable.")
        probe = _temporary_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. {_REMEDY}, in a folder that exists and is writable."
        ) from None


def write_atomically(path: str | Path, content: bytes) -> None:
    """Even after a power cut, `path` holds either its old content or all of the new."""
    target = Path(os.path.realpath(path))  # a link keeps pointing at the model
    temporary = _temporary_beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # there may be no old file, or no modes on this disk
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror}. Any earlier file is unchanged; "
            "free some space or choose another folder, and train again."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    _sync_folder(target.parent)


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".volistep-{secrets.token_hex(6)}.tmp")


def _sync_folder(folder: Path) -> None:
    # Windows and some file systems cannot do this.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
