"""From a file's bytes to its lines."""

import codecs
from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path

from volistep_edge._errors import InputError

MAX_LINE_CHARACTERS = 1 << 16

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEAD_BYTES = 4096
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r\f\x1a\x1b"))
_PADDING = "\x1a\ufeff"  # left by DOS, and by joining files
_LEGACY_FALLBACK = "volistep-cp1252"


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Decode byte by byte, since a file that two editors saved may hold both encodings."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY_FALLBACK, _as_legacy)


def is_text(path: Path) -> bool:
    head = _read_head(path)
    if _marked_encoding(head):
        return True
    head = head.rstrip(b"\0")
    return len(head.translate(None, _CONTROL_BYTES)) > 0.99 * len(head)


def find_encoding(path: Path, chosen: str | None, note: Callable[[str], None]) -> str:
    """Trust what the file marks, then the user's choice, and else take it for UTF-8."""
    if encoding := _marked_encoding(_read_head(path)) or chosen:
        return encoding
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as file:
            for block in iter(partial(file.read, 1 << 20), b""):
                decoder.decode(block)
    except UnicodeDecodeError:
        note("what is not UTF-8 in it is read as Windows-1252. If names look wrong, give --encoding.")
    return "utf-8"


def read_lines(path: Path, name: str, encoding: str) -> Generator[str, None, None]:
    """Yield each line with a newline for whatever ended it, and a last unended line without one."""
    with path.open(
        encoding=encoding, errors=_LEGACY_FALLBACK if encoding.startswith("utf-8") else "replace"
    ) as file:
        for line in iter(partial(file.readline, MAX_LINE_CHARACTERS), ""):
            if len(line := line.replace("\0", "").strip(_PADDING)) == MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{name} has a line of over {MAX_LINE_CHARACTERS:,} characters. "
                    "Save it as a table with one sample a row."
                )
            if line:
                yield line


def _read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as ASCII with a zero beside every character.
    for text, zeros, encoding in ((head[::2], head[1::2], "utf-16-le"), (head[1::2], head[::2], "utf-16-be")):
        if min(zeros.count(0), len(text.translate(None, _CONTROL_BYTES))) > 0.9 * len(zeros) > 0:
            return encoding
    return None
