"""Files that a power cut leaves whole."""

import contextlib
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


def create_private(path: Path) -> io.FileIO:
    """Open a new, unbuffered file that only its owner may read. Raises `FileExistsError`."""
    return open(path, "xb", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600))


@contextlib.contextmanager
def replacing(path: str | Path, *, private: bool = False) -> Iterator[BinaryIO]:
    """Give a file to write. Even after a power cut, `path` holds its old content or all of the new."""
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    temporary = temporary_beside(target)
    try:
        # Unbuffered, a disk that is filling up would take a part of a write without an error.
        with io.BufferedWriter(create_private(temporary)) if private else temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if not private:
            with contextlib.suppress(OSError):  # there may be no old file, or no modes on this disk
                shutil.copymode(target, temporary)
        temporary.replace(target)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
    sync_folder(target.parent)


def temporary_beside(target: Path) -> Path:
    return target.with_name(f".volistep-{secrets.token_hex(6)}.tmp")


def sync_folder(folder: Path) -> None:
    # Windows and some file systems cannot do this.
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
