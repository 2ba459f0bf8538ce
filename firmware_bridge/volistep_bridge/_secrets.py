"""Reads passwords and other small files that people write. No message here repeats what a file holds."""

import codecs
import os
import shlex
import sys
from pathlib import Path

from volistep_bridge._errors import SettingError

MAX_FILE_BYTES = 4096

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKED_ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


def read_text(path: Path, what: str) -> str:
    """The text of a small file, in UTF-8 or whatever its byte-order mark says."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise unreadable(path, what, error) from None
    if len(content) > MAX_FILE_BYTES:
        raise SettingError(
            f"The {what} {path} is over {MAX_FILE_BYTES} bytes. Check that it is the right file."
        )
    marked = (name for marks, name in _MARKED_ENCODINGS.items() if content.startswith(marks))
    try:
        text = content.decode(next(marked, "utf-8-sig"))
    except UnicodeDecodeError:
        text = None  # raised below, since this error holds the content
    if text is None or "\0" in text:
        raise SettingError(f"The {what} {path} is not UTF-8 text. Save it again as UTF-8.")
    return text


def read_password(path: Path) -> str:
    """The file's one line, without the blank space around it."""
    password = read_text(path, "password file").strip()
    check_owner_only(path, "password file")
    if not password:
        raise SettingError(f"The password file {path} is empty. Put the password on its first line.")
    if len(password.splitlines()) > 1:
        raise SettingError(f"The password file {path} has more than one line. Leave only the password in it.")
    return password


def check_owner_only(path: Path, what: str) -> None:
    try:
        mode = path.stat().st_mode
    except OSError as error:
        raise unreadable(path, what, error) from None
    if sys.platform != "win32" and mode & 0o077:  # Windows keeps its permissions elsewhere
        raise SettingError(
            f"The {what} {path} is open to other users. Run: chmod 600 {shlex.quote(os.fspath(path))}"
        )


def unreadable(path: Path, what: str, error: OSError) -> SettingError:
    return SettingError(f"Cannot read the {what} {path} ({error.strerror}). Check its name and its owner.")
