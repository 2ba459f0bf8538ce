"""Puts a model on the disk whole, or not at all."""

import os
from collections.abc import Sequence
from pathlib import Path

from volistep_edge._decoding.engine import ENGINES
from volistep_edge._errors import InputError, RunError
from volistep_edge._extras import require_extra
from volistep_edge._files import replacing, temporary_beside
from volistep_models._file import kind_named_by

_RECORDING_SUFFIXES = (".edf", ".bdf")
_REMEDY = "Give -o a file such as wearer.onnx"


def check_destination(path: str, recordings: Sequence[str], *, remedy: str = _REMEDY) -> None:
    """Refuse now what would fail, or destroy something, once the work is done."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_dir() or path.endswith(("/", os.sep)):
            raise InputError(f"The output {path!r} is a folder. {remedy}.")
        if target.exists() and not target.is_file():
            raise InputError(f"The output {path} is not an ordinary file. {remedy}.")
        if target.exists() and any(Path(each).exists() and target.samefile(each) for each in recordings):
            raise InputError(f"The output {path} is one of the recordings. {remedy}.")
        # `-o *.edf` would otherwise overwrite the first of them.
        if target.suffix.lower() in _RECORDING_SUFFIXES:
            raise InputError(f"The output {path} is named like a recording. {remedy}.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"The output {path} is read-only. Choose another name, or make it writable.")
        probe = temporary_beside(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. {remedy}, in a folder that exists and is writable."
        ) from None


def kind_to_write(path: str) -> str:
    """TFLite if the name says so, and otherwise ONNX. Refuses at once if this machine could not check it."""
    kind = kind_named_by(path) or "onnx"
    if kind == "tflite":
        require_extra("tflite", "Writing a .tflite model", "ai_edge_litert")
    elif not any(each.is_installed for each in ENGINES if each.kind == kind):
        raise InputError(
            "Writing an ONNX model needs onnxruntime, to check it. Install that, or give -o a .tflite file."
        )
    return kind


def write_atomically(path: str | Path, content: bytes) -> None:
    """Even after a power cut, `path` holds either its old content or all of the new."""
    try:
        with replacing(path) as file:
            file.write(content)
    except OSError as error:
        raise RunError(
            f"Cannot write {path}: {error.strerror}. Any earlier file is unchanged; "
            "free some space or choose another folder, and try again."
        ) from None
