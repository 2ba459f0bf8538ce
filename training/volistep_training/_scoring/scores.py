"""Scores for self-paced control, as pure functions of decisions and labelled periods."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from statistics import fmean, median
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from volistep_edge._offline import Row
from volistep_edge._recordings.recording import Event

GRACE_S = 1.0  # a start this soon after imagery still belongs to it
SETTLED_S = 2.0  # by now a window no longer shows the period before
SLACK_S = 1e-6  # decisions and cues often fall on the same instant, and rounding must not pick the side
_HOP_S = 0.2
_LONGEST_SAMPLE_S = 1 / 60  # no pipeline runs at a lower rate


def due_s(time_s: float, hop_s: float = _HOP_S) -> float:
    """When a decision was due. At a rate such as 128 Hz, it is made up to one sample later."""
    late_s = time_s % hop_s
    return time_s - late_s if late_s < _LONGEST_SAMPLE_S else time_s


def counted_span_s(period: Event) -> tuple[float, float]:
    """When a start counts for `period`: as a false one if it is idle, and else as a hit."""
    end_s = period.onset_s + period.duration_s
    return (period.onset_s + GRACE_S, end_s) if period.label == "idle" else (period.onset_s, end_s + GRACE_S)


def after_until(times_s: ArrayLike, after_s: float, until_s: float) -> NDArray[np.bool_]:
    """A decision reads only what came before it, so one at a boundary belongs to the earlier side."""
    return np.asarray(np.greater(times_s, after_s + SLACK_S) & np.less_equal(times_s, until_s + SLACK_S))


def auc_of(higher: ArrayLike, lower: ArrayLike) -> float | None:
    """The share of pairs in which `higher` is so. A tie counts as half."""
    higher, lower = np.asarray(higher), np.sort(lower)
    if not (len(higher) and len(lower)):
        return None
    beaten = np.searchsorted(lower, higher, "left") + np.searchsorted(lower, higher, "right")
    return float(beaten.mean() / (2 * len(lower)))


@dataclass(frozen=True)
class Scores:
    """Each rate with its counts. A score is None where there was nothing to count."""

    auc: float | None
    auc_runs: int
    hit_rate: float | None
    hits: int
    imagery_periods: int
    start_delay_s: float | None
    false_starts_per_minute: float | None
    false_starts: int
    idle_minutes: float
    overrun: float | None
    overrun_decisions: int
    settled_idle_decisions: int
    accuracy: float | None
    correct_decisions: int
    classified_decisions: int
    doubtful_decisions: int
    decisions: int

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass
class Tally:
    """What happened in one run, counted in one stretch or in several.

    A model without `idle` never moves, so it is scored on telling its classes apart instead.
    `rows` and `periods` keep what was added, for a report to draw.
    """

    classes: Sequence[str]
    hop_s: float = _HOP_S
    rows: list[Row] = field(default_factory=list)
    periods: list[Event] = field(default_factory=list)
    delays_s: list[float] = field(default_factory=list)
    imagery_periods: int = 0
    false_starts_s: list[float] = field(default_factory=list)
    idle_s: float = 0.0
    doubts: list[bool] = field(default_factory=list)
    settled: list[tuple[str, Row]] = field(default_factory=list)

    def add(self, rows: Iterable[Row], periods: Iterable[Event]) -> "Tally":
        """Count consecutive decisions, which begin standing, against periods labelled with their class."""
        rows, periods = list(rows), list(periods)
        self._keep(rows)
        self.periods += periods
        times_s = np.array([row.time_s for row in rows])
        dues_s = np.array([due_s(row.time_s, self.hop_s) for row in rows])
        moving = np.array([False, *(row.state != "stand" for row in rows)])
        starts = np.flatnonzero(moving[1:] & ~moving[:-1])
        for period in periods:
            onset_s, end_s = period.onset_s, period.onset_s + period.duration_s
            first, last = np.searchsorted(dues_s, [onset_s + SLACK_S, end_s + SLACK_S])
            settled = np.searchsorted(times_s, onset_s + SETTLED_S - SLACK_S)
            self.doubts += [bool(row.doubt) for row in rows[first:last]]
            self.settled += [(period.label, row) for row in rows[settled:last]]
            if "idle" not in self.classes:
                continue
            counted_s = times_s[starts[after_until(dues_s[starts], *counted_span_s(period))]]
            if period.label == "idle":
                self.false_starts_s += counted_s.tolist()
                self.idle_s += max(period.duration_s - GRACE_S, 0)
            else:
                self.imagery_periods += 1
                self.delays_s += (counted_s[:1] - onset_s).tolist()
        return self

    @classmethod
    def joined(cls, parts: Sequence["Tally"]) -> "Tally":
        """Several stretches of one run, as one. They must be in order for `rows` to be whole."""
        whole = cls(parts[0].classes, parts[0].hop_s)
        for part in parts:
            whole._keep(part.rows)
            whole.periods += part.periods
            whole.delays_s += part.delays_s
            whole.imagery_periods += part.imagery_periods
            whole.false_starts_s += part.false_starts_s
            whole.idle_s += part.idle_s
            whole.doubts += part.doubts
            whole.settled += part.settled
        return whole

    def auc(self) -> float | None:
        if "idle" in self.classes:
            return self._auc_of("idle", self.settled)  # the same as moving's against its own probability
        each = [self._auc_of(name, self.classified()) for name in self.classes]
        return _mean([auc for auc in each if auc is not None])

    def classified(self) -> list[tuple[str, Row]]:
        return [] if "idle" in self.classes else [pair for pair in self.settled if pair[0] in self.classes]

    def _keep(self, rows: Sequence[Row]) -> None:
        # Blocks overlap by their grace, where the later one takes over.
        while rows and self.rows and self.rows[-1].time_s >= rows[0].time_s:
            self.rows.pop()
        self.rows += rows

    def _auc_of(self, name: str, pairs: Sequence[tuple[str, Row]]) -> float | None:
        column = self.classes.index(name)
        inside = [row.probabilities[column] for label, row in pairs if label == name]
        return auc_of(inside, [row.probabilities[column] for label, row in pairs if label != name])


def score(runs: Sequence[Tally]) -> Scores:
    """AUC is averaged over the runs that have one. All else is pooled."""
    aucs = [auc for run in runs if (auc := run.auc()) is not None]
    delays_s = [delay_s for run in runs for delay_s in run.delays_s]
    imagery_periods = sum(run.imagery_periods for run in runs)
    false_starts = sum(len(run.false_starts_s) for run in runs)
    idle_minutes = sum(run.idle_s for run in runs) / 60
    overruns = [
        row.state != "stand"
        for run in runs
        for label, row in run.settled
        if label == "idle" and label in run.classes
    ]
    correct = [
        run.classes[int(np.argmax(row.probabilities))] == label
        for run in runs
        for label, row in run.classified()
    ]
    return Scores(
        auc=_mean(aucs),
        auc_runs=len(aucs),
        hit_rate=len(delays_s) / imagery_periods if imagery_periods else None,
        hits=len(delays_s),
        imagery_periods=imagery_periods,
        start_delay_s=median(delays_s) if delays_s else None,
        false_starts_per_minute=false_starts / idle_minutes if idle_minutes else None,
        false_starts=false_starts,
        idle_minutes=idle_minutes,
        overrun=_mean(overruns),
        overrun_decisions=sum(overruns),
        settled_idle_decisions=len(overruns),
        accuracy=_mean(correct),
        correct_decisions=sum(correct),
        classified_decisions=len(correct),
        doubtful_decisions=sum(sum(run.doubts) for run in runs),
        decisions=sum(len(run.doubts) for run in runs),
    )


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None
