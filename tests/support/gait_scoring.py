"""Detected events against a reference system's."""

from dataclasses import dataclass

import numpy as np

TOLERANCE_S = 0.25


@dataclass(frozen=True)
class Agreement:
    """`errors_s` has one entry for each matched pair: the detected time less the reference's."""

    found: int = 0
    expected: int = 0
    errors_s: tuple[float, ...] = ()

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(
            self.found + other.found, self.expected + other.expected, self.errors_s + other.errors_s
        )

    @property
    def matched(self) -> int:
        return len(self.errors_s)

    @property
    def f1(self) -> float:
        return 2 * self.matched / max(1, self.found + self.expected)

    @property
    def median_error_s(self) -> float:
        return float(np.median(np.abs(self.errors_s))) if self.errors_s else np.nan


def compare(found_s, expected_s) -> Agreement:
    """Pair events one to one, nearest first, within `TOLERANCE_S`."""
    errors_s = np.subtract.outer(found_s, expected_s)
    pairs = sorted(np.argwhere(np.abs(errors_s) <= TOLERANCE_S).tolist(), key=lambda at: abs(errors_s[*at]))
    rows, columns, matched_s = set(), set(), []
    for row, column in pairs:
        if row not in rows and column not in columns:
            rows.add(row)
            columns.add(column)
            matched_s.append(float(errors_s[row, column]))
    return Agreement(len(found_s), len(expected_s), tuple(matched_s))
