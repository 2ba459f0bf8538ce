"""The file of a live recording. An older one of that name lasts until the new one holds some EEG."""

import contextlib
import errno
import os
from pathlib import Path
from typing import BinaryIO

from volistep_edge._errors import InputError
from volistep_edge._files import create_private, sync_folder, temporary_beside
from volistep_edge._printable import printable

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


class Destination:
    """Raises `InputError` for a path that must not or cannot be written, and `OSError` for a full disk."""

    def __init__(self, path: str | Path, *, overwrite: bool) -> None:
        name = printable(str(path))
        if not str(path).lower().endswith(".bdf"):
            raise InputError(f"The recording '{name}' must be named FILE.bdf, or other programs refuse it.")
        self._target = self._draft = Path(path)
        try:
            if overwrite and os.path.lexists(path):
                self._target = Path(os.path.realpath(path))
                self._draft = temporary_beside(self._target)
                if self._target.exists() and not (self._target.is_file() and os.access(path, os.W_OK)):
                    raise InputError(f"{name} is read-only, or no ordinary file. Choose another name.")
            self.file: BinaryIO = create_private(self._draft)
        except FileExistsError:
            raise InputError(f"{name} already exists. Choose another name, or add --overwrite.") from None
        except OSError as error:
            if error.errno in _DISK_FULL:
                raise
            raise InputError(f"{name} cannot be written: {error.strerror}. Check its folder.") from None
        self._is_placed = False

    def sync(self) -> None:
        """Make what has been written survive a power cut, under its final name."""
        os.fsync(self.file.fileno())
        if not self._is_placed:
            if self._draft != self._target:
                self._take_the_name()
            self._is_placed = True
            sync_folder(self._target.parent)

    def _take_the_name(self) -> None:
        # Windows cannot rename an open file. The descriptor is kept, since the writer holds on to `file`.
        descriptor = self.file.fileno()
        with open(os.devnull, "wb") as nothing:  # noqa: PTH123
            os.dup2(nothing.fileno(), descriptor, inheritable=False)
        self._draft.replace(self._target)
        with self._target.open("r+b") as renamed:
            os.dup2(renamed.fileno(), descriptor, inheritable=False)

    def close(self) -> None:
        """A file that was never synced holds no EEG, and is removed."""
        with contextlib.suppress(OSError):
            self.file.close()
        if not self._is_placed:
            with contextlib.suppress(OSError):
                self._draft.unlink()
