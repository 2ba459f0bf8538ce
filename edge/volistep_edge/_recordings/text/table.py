"""A text table: `open_table` looks at its first lines, and `Table.read` streams the wanted columns."""

from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._printable import listed
from volistep_edge._recordings.limits import MAX_COLUMNS, MAX_VALUES, require_file_within_limit
from volistep_edge._recordings.text.cells import NumberStyle, is_blank, is_clock, is_number, parse_clock
from volistep_edge._recordings.text.decoding import find_encoding, is_text, read_lines
from volistep_edge._recordings.text.layout import (
    Row,
    filled,
    find_body,
    find_delimiter,
    find_header,
    is_comment,
    split_rows,
)

_SAMPLED_LINES = 400
_BATCH_CELLS = 50_000
_ROWS_TO_SHOW_A_HABIT = 20


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of text. Row `i` holds `names[codes[i]]`, and code 0 is a blank."""

    codes: NDArray[np.int32]
    names: Sequence[str]


@dataclass(eq=False)
class Columns:
    """What `Table.read` found, by column index.

    Attributes
    ----------
    numbers
        Each of shape (n_rows,), with NaN for a blank. Clock times are in seconds.
    empty_rows
        How many rows of bare delimiters came before a row, by that row's index.
    restarts
        The rows before which the header came again, as where files were joined.
    """

    rows: int = 0
    numbers: dict[int, NDArray[np.float64]] = field(default_factory=dict)
    labels: dict[int, Labels] = field(default_factory=dict)
    empty_rows: dict[int, int] = field(default_factory=dict)
    restarts: list[int] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Table:
    """A table whose layout is known.

    Attributes
    ----------
    titles
        The lines above the values, other than the header.
    header
        One heading for each column. All are empty if the file has none.
    sample
        The first few hundred rows of values, each as wide as the header.
    """

    path: Path
    name: str
    encoding: str
    delimiter: str
    style: NumberStyle
    titles: Sequence[str]
    header: Sequence[str]
    sample: Sequence[Row]
    first_line: int
    note: Callable[[str], None]

    def cells(self, column: int, most: int | None = None) -> list[str]:
        """Return the sample's first cells in a column that are not blank."""
        return list(islice((row[column] for row in self.sample if not is_blank(row[column])), most))

    def holds_numbers(self, column: int) -> bool:
        cells = self.cells(column, _ROWS_TO_SHOW_A_HABIT)
        return 2 * sum(map(is_number, cells)) > len(cells)

    def holds_clock_times(self, column: int) -> bool:
        cells = self.cells(column, _ROWS_TO_SHOW_A_HABIT)
        return 2 * sum(map(is_clock, cells)) > len(cells)

    def read(self, numbers: Collection[int], labels: Collection[int] = ()) -> Columns:
        """Read some columns as numbers or clock times, and some as text. Raises `InputError`."""
        found = Columns()
        values = {column: array("d") for column in numbers}
        codes = {column: array("i") for column in labels}
        names: dict[int, dict[str, int]] = {column: {"": 0} for column in labels}
        clocks = set(filter(self.holds_clock_times, numbers))
        for lines, rows in self._batches(found):
            found.rows += len(rows)
            if found.rows * len(values) > MAX_VALUES:
                raise InputError(f"{self.name} is past the limit of {MAX_VALUES:,} values. Split it.")
            columns = list(zip(*rows, strict=True))
            for column, store in values.items():
                store.extend(self._parse(columns[column], column, lines, is_clock=column in clocks))
            for column, known in names.items():
                cells = dict.fromkeys(columns[column])
                code_of = {cell: known.setdefault(self.style.label(cell), len(known)) for cell in cells}
                codes[column].extend(map(code_of.__getitem__, columns[column]))
        for column, store in values.items():
            found.numbers[column] = parsed = np.frombuffer(store, dtype=np.float64)
            parsed[np.isinf(parsed)] = np.nan
        for column, known in names.items():
            found.labels[column] = Labels(np.frombuffer(codes[column], dtype=np.int32), list(known))
        return found

    def _parse(
        self, cells: Sequence[str], column: int, lines: Sequence[int], *, is_clock: bool
    ) -> "array[float]":
        try:
            return array("d", map(parse_clock, cells)) if is_clock else self.style.parse_all(cells)
        except ValueError:
            heading = listed([self.header[column] or str(column + 1)])
            parse = parse_clock if is_clock else self.style.parse
            for line, cell in zip(lines, cells, strict=True):
                try:
                    parse(cell)
                except ValueError:
                    fault = (
                        "has two readings. Save the file with one decimal mark and no thousands separators"
                        if is_number(cell) and not is_clock
                        else f"is not a {'time' if is_clock else 'number'}. Correct that cell, or empty it"
                    )
                    raise InputError(
                        f"In {self.name}, line {line}, column {heading}: '{listed([cell.strip()])}' {fault}."
                    ) from None
            raise

    def _batches(self, found: Columns) -> Iterator[tuple[list[int], list[Row]]]:
        """Yield rows of full width with their line numbers. The last batch is never a short one."""
        width, size = len(self.header), max(2 * _ROWS_TO_SHOW_A_HABIT, _BATCH_CELLS // len(self.header))
        lines: list[int] = []
        rows: list[Row] = []
        last_line = ""
        starts = {*"-0123456789"} - {self.header[0][:1]}  # of a row that needs no closer look

        def remembered() -> Iterator[str]:
            nonlocal last_line
            for last_line in read_lines(self.path, self.name, self.encoding):  # noqa: UP028
                yield last_line

        for line, row in split_rows(remembered(), self.delimiter, self.name):
            if line < self.first_line:
                continue
            is_plain = row and row[0][-1:].isdigit() and row[0][0] in starts
            if is_plain or self._holds_values(row, found, found.rows + len(rows)):
                lines.append(line)
                rows.append(row)
            if len(rows) == 2 * size:
                yield lines[:size], self._squared(lines[:size], rows[:size], width)
                del lines[:size], rows[:size]
        self._trim_end(lines, rows, is_ended=last_line.endswith("\n"))
        yield lines, self._squared(lines, rows, width)

    def _holds_values(self, row: Row, found: Columns, index: int) -> bool:
        if not any(map(str.strip, row)):
            if len(row) > 1:
                found.empty_rows[index] = found.empty_rows.get(index, 0) + 1
            return False
        if any(self.header) and [cell.strip() for cell in row] == list(self.header[: len(row)]):
            found.restarts.append(index)
            return False
        return not is_comment(row)

    def _squared(self, lines: Sequence[int], rows: list[Row], width: int) -> list[Row]:
        for index, row in enumerate(rows):
            if len(row) != width:
                if filled(row[width:]):
                    raise InputError(
                        f"In {self.name}, line {lines[index]} has {len(row)} cells for {width} columns. "
                        "Correct that line; with decimal commas, put semicolons between cells."
                    )
                rows[index] = _fit(row, width)
        return rows

    def _trim_end(self, lines: list[int], rows: list[Row], *, is_ended: bool) -> None:
        while len(rows) > 1 and _is_footer(rows[-1]):
            self.note(f"line {lines.pop()} holds no values, and is left out.")
            del rows[-1]
            is_ended = True
        if len(rows) > 1 and _is_cut(rows[-1], rows[:-1], is_ended=is_ended):
            self.note(f"its last line, {lines.pop()}, is cut short and is left out.")
            del rows[-1]


def open_table(path: Path, name: str, *, note: Callable[[str], None], encoding: str | None = None) -> Table:
    """Find the layout of a table. `name` is for errors, and `note` hears of what was mended or assumed."""
    require_file_within_limit(path, name)
    if not is_text(path):
        raise InputError(f"{name} is not text. Save it as CSV.")
    encoding = find_encoding(path, encoding, note)
    with closing(read_lines(path, name, encoding)) as source:
        lines = list(islice(source, _SAMPLED_LINES))
    delimiter = find_delimiter(lines)
    numbered = [(line, row) for line, row in split_rows(lines, delimiter, name) if filled(row)]
    rows = [row for _, row in numbered]
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise InputError(f"{name} has over {MAX_COLUMNS:,} columns. Save it with one sample a row.")
    start = find_body(rows)
    if start is None:
        raise InputError(f"{name} holds no table of numbers. Check that it is the file you meant.")
    body = [row for row in rows[start:] if not is_comment(row)]
    header, titles = find_header(rows[:start], body)
    usual_width = sorted(map(_used_width, body))[len(body) * 3 // 4]
    if header is None:
        header = [""] * max(usual_width, sorted(map(len, body))[len(body) // 2])
    elif usual_width == len(header) + 1 and [row[0] for row in body[:3]] == ["1", "2", "3"]:
        header = ["", *header]  # R gives its row numbers no heading
    header = header[: max(_used_width(header), *map(_used_width, body))] if any(header) else header
    return Table(
        path=path,
        name=name,
        encoding=encoding,
        delimiter=delimiter,
        style=NumberStyle.of(cell for row in body[:100] for cell in row),
        titles=[delimiter.join(row).strip(f"{delimiter} ") for row in titles],
        header=header,
        sample=[_fit(row, len(header)) for row in body],
        first_line=numbered[start][0],
        note=note,
    )


def _fit(row: Row, width: int) -> Row:
    return row[:width] + [""] * (width - len(row))


def _used_width(row: Row) -> int:
    return next((index + 1 for index in reversed(range(len(row))) if row[index].strip()), 0)


def _is_footer(row: Row) -> bool:
    if row[0].strip().rstrip(":").casefold() in {"total", "totals", "sum", "mean", "average"}:
        return True
    return not any(is_number(cell) or is_clock(cell) for cell in row) and not all(map(is_blank, row))


def _is_cut(last: Row, before: Sequence[Row], *, is_ended: bool) -> bool:
    if len(last) < min(map(len, before)):
        # A whole line may leave out an empty last cell, such as a marker.
        return not is_ended or any(row[len(last)].strip() for row in before[-3:])
    if is_ended or len(last) > len(before[-1]):
        return False
    cell, above = last[-1].strip(), {row[len(last) - 1].strip() for row in before if len(row) >= len(last)}
    if cell in above:
        return False
    if not cell or not (is_number(cell) or is_clock(cell)):
        return any(other.startswith(cell) for other in above)
    # Only the column's habit can tell a cut number from a short one.
    if len(before) < _ROWS_TO_SHOW_A_HABIT:
        return False
    tails, tail = sorted(len(_tail(other)) for other in above), len(_tail(cell))
    if tail == len(cell) and all(_tail(other) != other for other in above):
        return True
    return tail < tails[0] if tails[0] == tails[-1] else tail + 4 <= tails[len(tails) // 2]


def _tail(cell: str) -> str:
    """Return the decimals of a number, or all of one that has none."""
    return cell.replace(",", ".").rpartition(".")[2]
