"""Writes files that are never, even for a moment, half written or open to the wrong people."""

import os
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from volistep_edge._broker_setup.owners import Owner


@dataclass(frozen=True)
class File:
    """`owner` also gets the folders that are made for a secret."""

    path: Path
    text: str = field(repr=False)
    is_secret: bool = True
    owner: Owner | None = None

    def write(self) -> None:
        self._make_folder(self.path.parent)
        # Not `replacing`, which follows a link: as root, we write in folders that others own.
        descriptor, name = tempfile.mkstemp(dir=self.path.parent, prefix=".")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(self.text.encode(errors="surrogateescape"))
                file.flush()
                os.fsync(descriptor)
                if sys.platform != "win32":
                    os.fchmod(descriptor, 0o600 if self.is_secret else 0o644)
                    os.fchown(descriptor, *self.owner or (-1, -1))
            Path(name).replace(self.path)
        finally:
            Path(name).unlink(missing_ok=True)

    def _make_folder(self, folder: Path) -> None:
        if folder.is_dir():
            return
        self._make_folder(folder.parent)
        folder.mkdir(0o700)
        if not self.is_secret:
            folder.chmod(0o755)  # whatever the umask, since Mosquitto must get through
        elif self.owner is not None and sys.platform != "win32":
            os.chown(folder, *self.owner, follow_symlinks=False)
