"""Scores as a table for the terminal."""

from collections.abc import Callable, Mapping, Sequence

from volistep_training._scoring.scores import Scores


def _number(value: float | None, style: str, unit: str = "") -> str:
    return "-" if value is None else f"{value:{style}}{unit}"


def _share(count: int, total: int) -> str:
    return f"{count / total:.0%} ({count}/{total})" if total else "-"


_Columns = dict[str, Callable[[Scores], str]]
_CONTROL: _Columns = {
    "Hits": lambda scores: _share(scores.hits, scores.imagery_periods),
    "Delay": lambda scores: _number(scores.start_delay_s, ".1f", " s"),
    "False starts a minute": lambda scores: _number(
        scores.false_starts_per_minute, ".1f", f" ({scores.false_starts} in {scores.idle_minutes:.1f} min)"
    ),
    "Overrun": lambda scores: _share(scores.overrun_decisions, scores.settled_idle_decisions),
}
_CLASSIFICATION: _Columns = {
    "Accuracy": lambda scores: _share(scores.correct_decisions, scores.classified_decisions),
}


def format_table(rows: Sequence[tuple[str, Scores]], *, can_drive: bool, heading: str = "Run") -> str:
    return aligned(table_cells(rows, can_drive=can_drive, heading=heading))


def format_aucs(columns: Mapping[str, Mapping[str, Scores]]) -> str:
    return aligned(auc_cells(columns))


def auc_cells(columns: Mapping[str, Mapping[str, Scores]]) -> list[list[str]]:
    """A column for each outer key, and a row for each inner one."""
    names = next(iter(columns.values()))
    rows = [[name, *(_number(each[name].auc, ".3f") for each in columns.values())] for name in names]
    return [["AUC", *columns], *rows]


def table_cells(rows: Sequence[tuple[str, Scores]], *, can_drive: bool, heading: str) -> list[list[str]]:
    """Headings, then rows. A model that cannot drive has an accuracy in place of the control scores."""
    columns: _Columns = {
        "AUC": lambda scores: _number(scores.auc, ".3f"),
        **(_CONTROL if can_drive else _CLASSIFICATION),
        "Doubtful": lambda scores: _share(scores.doubtful_decisions, scores.decisions),
    }
    return [
        [heading, *columns],
        *([name, *(cell(scores) for cell in columns.values())] for name, scores in rows),
    ]


def aligned(lines: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
