"""Numbers, clock times and headings, however a cell spells them."""

import math
import re
import unicodedata
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_BLANKS = {"", "nan", "-nan", "na", "n/a", "null", "none", "<na>", "nat", "-", "--", "?"}
_SPREADSHEET_ERROR = re.compile(r"#(?:n/a|nv|div/0!|[a-z]{3,6}[!?])")
_SPACING = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_NUMBER_LIKE = re.compile(r"[+-]?(?:\d[\d.,]*(?<!,)|[.,]\d+)(?:e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_CLOCK = re.compile(
    r"(?:[\d/.-]{6,11},?[ T_]+)?(?:(\d{1,2}):)?(\d{1,2}):(\d\d(?:[.,]\d+)?)"
    r"\s*([ap]m)?\s*(?:z|utc|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_SUFFIXED = re.compile(
    r"(.+?)(?:[\s_/]+in)?[\s_/]+([mnuµμ]?v|[mnuµμ]?s|sec|seconds|m?g|m/s[2²]|m/s\^2)", re.IGNORECASE
)


@dataclass(frozen=True)
class NumberStyle:
    """How one file writes numbers.

    Attributes
    ----------
    is_grouped
        Whether the file is known to set off thousands with the other mark, as in `1.234,5`.
    is_mixed
        Whether it is known to use both marks for decimals, as when only some columns were converted.
    """

    decimal_mark: str = "."
    is_grouped: bool = False
    is_mixed: bool = False

    @classmethod
    def of(cls, cells: Iterable[str]) -> "NumberStyle":
        seen, certain = dict.fromkeys(".,", 0), dict.fromkeys(".,", 0)
        for cell in map(_tidy, filter(is_number, cells)):
            marks = [mark for mark in ".," if mark in cell]
            if len(marks) == 2:
                return cls(max(marks, key=cell.rindex), is_grouped=True)
            if marks and cell.count(marks[0]) == 1:
                seen[marks[0]] += 1
                certain[marks[0]] += not _GROUPED[marks[0]].fullmatch(cell)
        return cls(max(".,", key=lambda mark: (certain[mark], seen[mark])), is_mixed=all(certain.values()))

    def parse(self, cell: str) -> float:
        """Return NaN for a blank. Raises `ValueError` for text, and for a number with two readings."""
        if is_blank(cell):
            return math.nan
        text, other = _tidy(cell), _OTHER_MARK[self.decimal_mark]
        whole, mark, fraction = text.partition(self.decimal_mark)
        if _GROUPED[other].fullmatch(whole) and not (self.is_mixed and not mark):
            if not (mark or self.is_grouped):
                raise ValueError(cell)
            text = whole.replace(other, "") + mark + fraction
        return float(text.replace(",", "."))

    def parse_all(self, cells: Sequence[str]) -> "array[float]":
        try:
            if self.decimal_mark == ".":
                return array("d", map(float, cells))
            if "." not in (joined := "\0".join(cells)):
                return array("d", map(float, joined.replace(",", ".").split("\0")))
        except ValueError:
            pass
        return array("d", map(self.parse, cells))

    def label(self, cell: str) -> str:
        """Spell a code one way, so that `1`, `1.0` and `1,000000` are one label. A blank is empty."""
        if is_number(cell):
            try:
                return f"{self.parse(cell) + 0.0:.15g}"
            except ValueError:
                pass
        text = unicodedata.normalize("NFC", " ".join(cell.split()))
        return "" if is_blank(text) and text.casefold() != "none" else text


def is_blank(cell: str) -> bool:
    text = cell.strip().casefold()
    return text in _BLANKS or _SPREADSHEET_ERROR.fullmatch(text) is not None


def is_number(cell: str) -> bool:
    """Whether the cell is a number in any style."""
    return _NUMBER_LIKE.fullmatch(_tidy(cell)) is not None


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell.strip()) is not None


def parse_clock(cell: str) -> float:
    """Return the seconds in `H:M:S` or `M:S`, and NaN for a blank. A date before them is passed over."""
    if (match := _CLOCK.fullmatch(cell.strip())) is None:
        if is_blank(cell):
            return math.nan
        raise ValueError(cell)
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].casefold() == "pm")
    return hours * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))


def split_unit(heading: str) -> tuple[str, str]:
    """Split `C3 (µV)`, `C3 [uV]` or `time_ms` into a name and a unit, which may be empty."""
    heading = unicodedata.normalize("NFKC", heading)
    match = _BRACKETED.fullmatch(heading) or _SUFFIXED.fullmatch(heading)
    return (match[1], match[2]) if match else (heading, "")


def heading_key(heading: str) -> str:
    """Reduce a heading to its letters, without its unit, so that spellings of it compare equal."""
    return re.sub(r"[^a-z]", "", split_unit(heading)[0].casefold())


def seconds_per_unit(unit: str) -> float | None:
    """Return None for anything but a unit of time."""
    match = re.fullmatch(r"(|m|milli|u|μ|micro|n|nano)s(?:ec(?:ond)?s?)?", unit.casefold())
    if match is None:
        return None
    return {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}.get(match[1], 1e-6)


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
    # A spreadsheet keeps a number as text behind an apostrophe, or inside ="...".
    return _SPACING.sub("", cell.strip().lstrip("'=").strip('"').replace("\N{MINUS SIGN}", "-"))
