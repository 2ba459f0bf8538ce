"""The sections on what the orthosis would have done: hits against false starts, and timelines."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from volistep_edge._decoding.decision import Decision
from volistep_edge._offline import pace
from volistep_training._report.figures import AMBER, BLUE, CLASS_COLOURS, INK, RED, SOFT, drawing, picture
from volistep_training._report.page import Section, notice, tag
from volistep_training._report.subject import Run, Subject
from volistep_training._scoring.scores import (
    Scores,
    Tally,
    after_until,
    counted_span_s,
    due_s,
    score,
)

_THRESHOLDS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999)
_LEAST_LABEL_GAP = 0.06  # of the axes
_STRIP_S = 150
_MOST_STRIPS = 40
_OPEN_RUNS = 3


def scores_at(subject: Subject, start_above: float) -> Scores:
    """Pace the same probabilities again, under another threshold."""
    rule, tallies = subject.rule_at(start_above), []
    for tally in subject.tallies:
        # A row keeps only the doubt that applied to it, which has to stand for both kinds here.
        decisions = (Decision(row.time_s, row.probabilities, row.doubt, row.doubt) for row in tally.rows)
        rows = pace(decisions, tally.classes, rule, subject.pacing)
        tallies.append(Tally(tally.classes, tally.hop_s).add(rows, tally.periods))
    return score(tallies)


def trade(subject: Subject) -> Section | None:
    actual = score(subject.tallies)
    if actual.hit_rate is None or actual.false_starts_per_minute is None:
        return None
    swept = [scores_at(subject, threshold) for threshold in _THRESHOLDS]
    points = np.array([(each.false_starts_per_minute, each.hit_rate) for each in swept], dtype=np.float64)
    allowed = _rate_asked_for(subject)
    widest = 1.1 * max(points[:, 0].max(), actual.false_starts_per_minute, 2 * allowed)
    with drawing(3.6, 7.5) as figure:
        axes = figure.subplots()
        label = f"At most {allowed:g} a minute"
        axes.axvspan(0, allowed, color=CLASS_COLOURS["walk"], alpha=0.1, linewidth=0, label=label)
        axes.plot(*points.T, "o-", color=BLUE, markersize=4, clip_on=False, label="Other start thresholds")
        here = actual.false_starts_per_minute, actual.hit_rate
        axes.plot(*here, "D", color=RED, markersize=8, clip_on=False, label="As scored")
        labelled = np.full(2, np.inf)
        for threshold, point in zip(_THRESHOLDS, points, strict=True):
            if np.hypot(*(point - labelled) / (widest, 1)) > _LEAST_LABEL_GAP:
                axes.annotate(
                    f"{threshold:g}",
                    tuple(point),
                    (6, -11 if point[1] > 0.1 else 4),
                    textcoords="offset points",
                    color=BLUE,
                )
                labelled = point
        axes.set(xlim=(0, widest), ylim=(0, 1.02), xlabel="False starts a minute", ylabel="Hits")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.legend(loc="lower right")
        caption = (
            "A higher threshold gives fewer false starts, and fewer hits. The curve is drawn with hindsight: "
            "a threshold picked from it has to be tested on a new recording."
        )
        image = picture(figure, "Hits against false starts a minute, for a range of thresholds", caption)
    return Section("Hits against false starts", [image])


def _rate_asked_for(subject: Subject) -> float:
    stored = subject.spec.training.get("thresholds")
    rate = stored.get("false_starts_per_minute") if isinstance(stored, dict) else None
    return rate if isinstance(rate, int | float) and rate > 0 else 1.0


def unscored_starts(tally: Tally) -> int:
    """Count the starts that lie in no labelled period, nor in the grace after imagery."""
    starts = [row for before, row in pairwise(tally.rows) if before.state == "stand" != row.state]
    dues_s, is_inside = [due_s(row.time_s, tally.hop_s) for row in starts], np.zeros(len(starts), np.bool_)
    for period in tally.periods:
        is_inside |= after_until(dues_s, period.onset_s, counted_span_s(period)[1])
    return int((~is_inside).sum())


def timelines(subject: Subject) -> Section:
    parts: list[list[Element]] = []
    strips_left = _MOST_STRIPS
    for run in subject.runs:
        needed = ceil(run.recording.duration_s / _STRIP_S)
        if strips := min(needed, strips_left):
            image = _timeline(subject, run, strips, run.recording.duration_s / needed)
            parts.append([tag("h3", run.name), image])
        strips_left -= strips
    shown = [part for pair in parts[:_OPEN_RUNS] for part in pair]
    if unscored := sum(map(unscored_starts, subject.tallies)):
        text = f"Starts outside the labelled periods: {unscored}. They are neither hits nor false starts."
        shown.insert(0, notice(text))
    if more := parts[_OPEN_RUNS:]:
        shown.append(
            tag("details", tag("summary", f"{len(more)} more"), *(part for pair in more for part in pair))
        )
    if sum(ceil(run.recording.duration_s / _STRIP_S) for run in subject.runs) > _MOST_STRIPS:
        shown.append(tag("p", f"Only the first {_MOST_STRIPS} lines are drawn. The scores count everything."))
    return Section("Timeline", shown)


def _timeline(subject: Subject, run: Run, strips: int, strip_s: float) -> Element:
    with drawing(0.55 + 1.35 * strips) as figure:
        every_axes = figure.subplots(strips, squeeze=False)[:, 0]
        for number, axes in enumerate(every_axes):
            _draw_strip(axes, subject, run.tally, number * strip_s, (number + 1) * strip_s)
        every_axes[-1].set_xlabel("Seconds")
        cues = [name for name in CLASS_COLOURS if any(period.label == name for period in run.tally.periods)]
        keys: list[Any] = [
            Patch(color=CLASS_COLOURS[name], alpha=_cue_alpha(name), label=f"Cue: {name}") for name in cues
        ]
        keys.append(Line2D([], [], color=BLUE, label=f"Probability of {subject.output_name}"))
        keys.append(Patch(color=AMBER, label="Doubtful"))
        if subject.can_drive:
            keys.append(Patch(color=INK, label="Commanded to move"))
            keys.append(Line2D([], [], color=RED, marker="v", linestyle="", label="False start"))
        figure.legend(handles=keys, loc="outside upper left", ncols=len(keys))
        return picture(figure, "Cues, the decoder's output and its commands over time")


def _draw_strip(axes: Any, subject: Subject, tally: Tally, from_s: float, until_s: float) -> None:
    rows = [row for row in tally.rows if from_s - 1 <= row.time_s <= until_s + 1]
    times_s = [row.time_s for row in rows]
    for name, colour in CLASS_COLOURS.items():
        spans = [(period.onset_s, period.duration_s) for period in tally.periods if period.label == name]
        axes.broken_barh(spans, (0, 1), color=colour, alpha=_cue_alpha(name), linewidth=0)
    axes.plot(times_s, [subject.output(row) for row in rows], color=BLUE, linewidth=0.9)
    _mark(axes, times_s, [bool(row.doubt) for row in rows], (-0.14, -0.04), AMBER)
    if subject.can_drive:
        _mark(axes, times_s, [row.state != "stand" for row in rows], (1.05, 1.17), INK)
        axes.plot(tally.false_starts_s, [1.28] * len(tally.false_starts_s), "v", color=RED, markersize=5)
        if not subject.cross_validated:  # each fold had a threshold of its own
            axes.axhline(subject.start_above, color=SOFT, linewidth=0.7, linestyle="--")
    axes.set(xlim=(from_s, until_s), ylim=(-0.16, 1.38), yticks=[0, 0.5, 1])
    axes.spines["left"].set_bounds(0, 1)


def _mark(
    axes: Any, times_s: Sequence[float], flags: Sequence[bool], levels: tuple[float, float], colour: str
) -> None:
    """Each flag lasts until the next decision."""
    edges = np.flatnonzero(np.diff([False, *flags, False])).reshape(-1, 2)
    ends_s = [*times_s, *times_s[-1:]]
    spans = [(ends_s[first], ends_s[last] - ends_s[first]) for first, last in edges]
    axes.broken_barh(spans, (levels[0], levels[1] - levels[0]), color=colour, linewidth=0)


def _cue_alpha(name: str) -> float:
    return 0.1 if name == "idle" else 0.28
