"""Finds a table's delimiter, titles and header from its first lines."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from volistep_edge._errors import InputError
from volistep_edge._recordings.text.cells import is_blank, is_clock, is_number

Row = list[str]

COMMENT_MARKS = ("#", "%", "//")

_MOST_LINES_IN_A_ROW = 5
_UNIT = re.compile(r"[(\[]?(?:[mnuµμ]?[vsgm]|sec|seconds|(?:micro|milli)?volts?|n|hz|%|\w+/s\S*)[)\]]?", re.I)


def split_rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[tuple[int, Row]]:
    """Yield each row with the number of its last line."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader, previous = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        for row in reader:
            if reader.line_num - previous > _MOST_LINES_IN_A_ROW:
                raise csv.Error
            previous = reader.line_num
            yield previous, row
    except csv.Error:
        raise InputError(
            f"In {name}, line {previous + 1} opens a quotation that does not close. Remove that mark."
        ) from None


def find_delimiter(lines: Sequence[str]) -> str:
    """Prefer the delimiters that cannot be part of a number."""
    body = [line for line in lines if line.strip(' \t\n,;|"') and not line.startswith(COMMENT_MARKS)]
    body = body[len(body) // 2 :][:40]

    def splits(delimiter: str) -> bool:
        rows = [
            next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True)) for line in body
        ]
        return 2 * sum(sum(map(bool, row)) > 1 for row in rows) >= len(rows)

    for delimiter in "\t;|":
        if splits(delimiter):
            return delimiter
    is_one_heading = re.fullmatch(r"[^\s,]+(?: [(\[].*)?", lines[0].strip()) if lines else None
    if is_one_heading and all(re.fullmatch(r"-?\d+(?:,\d+)?", line.strip()) for line in body):
        return ";"  # a single column with decimal commas
    words = [line.split() for line in body]
    if 2 * sum(len(row) > 1 and all(map(is_number, row)) for row in words) > len(words):
        return " "
    return next(filter(splits, ", "), ",")


def find_body(rows: Sequence[Row]) -> int | None:
    """Return the index of the first row of values, among rows that are not empty."""
    later = rows[len(rows) // 2 :][:40]
    numeric = [
        column
        for column in range(max(map(len, later), default=0))
        if (cells := [row[column] for row in later if column < len(row) and not is_blank(row[column])])
        and 2 * sum(map(_is_value, cells)) >= len(cells)
    ]

    def holds_values(row: Row) -> bool:
        cells = [row[column] for column in numeric if column < len(row) and not is_blank(row[column])]
        return 2 * sum(map(_is_value, cells)) > len(cells) and not is_comment(row)

    for index, row in enumerate(rows):
        following = rows[index + 1 : index + 2]
        # A title may be a bare number or a date, but then no values follow it.
        is_title = filled(row) == 1 and not all(map(holds_values, following))
        is_spoilt = (  # a first row of values with one bad cell, straight under the header
            index > 0
            and filled(row) == filled(rows[index - 1])
            and not any(map(_is_value, rows[index - 1]))
            and any(is_number(row[column]) for column in numeric if column < len(row))
            and all(map(holds_values, following))
        )
        if (holds_values(row) and not is_title) or is_spoilt:
            return index + bool(following and _numbers_columns(row) and not _numbers_columns(following[0]))
    return None


def find_header(above: Sequence[Row], body: Sequence[Row]) -> tuple[Row | None, Sequence[Row]]:
    """Return the headings, with any row of units folded into them, and the other rows above the body."""
    usual = median(map(filled, body))
    units: Row = []
    for index in reversed(range(len(above))):
        row = [" ".join(cell.split()) for cell in above[index]]
        if index and not units and all(_UNIT.fullmatch(cell) for cell in row if not is_blank(cell)):
            units = [cell.strip("()[]") for cell in row]
        elif filled(row) >= usual if is_comment(row) else 2 * filled(row) > usual:
            row[0] = row[0].lstrip("#%/ ")
            if not row[0] and is_comment(above[index]) and len(row) > max(map(len, body)):
                del row[0]  # between spaces, the comment mark was a cell of its own
            for column, unit in enumerate(units[: len(row)]):
                row[column] += "" if is_blank(unit) else f" ({unit})"
            return row, [*above[:index], *above[index + 1 + bool(units) :]]
    return None, above


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def is_comment(row: Row) -> bool:
    return row[0].startswith(COMMENT_MARKS) and not is_blank(row[0])


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_clock(cell)


def _numbers_columns(row: Row) -> bool:
    """Whether the row is a header such as pandas' `,0,1,2`."""
    numbers = [cell.strip() for cell in row if is_number(cell)]
    counted = [[str(first + step) for step in range(len(numbers))] for first in (0, 1)]
    return numbers in counted and (len(numbers) > 2 or not is_number(row[0]))
