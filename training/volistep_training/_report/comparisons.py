"""The reports of `evaluate --compare` and `channels`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import NullLocator, PercentFormatter

from volistep_training._comparing.comparison import Comparison
from volistep_training._comparing.electrode_curve import ENOUGH_WITHIN_AUC, Curve
from volistep_training._report.figures import BLUE, RED, SOFT, drawing, picture
from volistep_training._report.outcome import scores_table
from volistep_training._report.page import Section, notice, table, tag, write_page
from volistep_training._scoring.intervals import intervals
from volistep_training._scoring.scores import Scores, score
from volistep_training._scoring.table import auc_cells

_CONTROL = {"auc": "AUC", "hit_rate": "Hits", "false_starts_per_minute": "False starts a minute"}
_CLASSIFICATION = {"auc": "AUC", "accuracy": "Accuracy"}


def write_comparison_report(path: str, comparison: Comparison) -> None:
    overall = {name: score(comparison.overall(name)) for name in comparison.tallies}
    groups = {name: comparison.by_group(name) for name in overall}
    measures = _CONTROL if comparison.can_drive else _CLASSIFICATION
    with drawing(0.9 + 0.35 * len(overall)) as figure:
        for axes, (measure, title) in zip(
            figure.subplots(1, len(measures), sharey=True), measures.items(), strict=True
        ):
            for level, name in enumerate(overall):
                each = _values(list(groups[name].values()), measure)
                axes.plot(each, [level] * len(each), "o", color=SOFT, alpha=0.5, markersize=4)
            axes.plot(_values(list(overall.values()), measure), range(len(overall)), "D", color=BLUE)
            axes.set(
                title=title,
                ylim=(len(overall) - 0.5, -0.5),
                yticks=range(len(overall)),
                yticklabels=list(overall),
            )
            _format_share(axes.xaxis, measure)
        caption = "Diamonds are overall. Each dot is a row of the table below."
        image = picture(figure, "Each pipeline's scores", caption)
    headings, *cells = auc_cells(groups)
    sections = [
        Section(
            "Scores",
            [scores_table(list(overall.items()), can_drive=comparison.can_drive, heading="Pipeline")],
        ),
        Section("Spread", [image, table(headings, cells)]),
    ]
    summary = (
        f"Each of {len(comparison.splits)} {comparison.across} was decoded by models trained without it."
    )
    write_page(path, "Pipelines compared", summary, sections)


def write_curve_report(path: str, curve: Curve) -> None:
    chosen = [point for point in curve.points if not point.headset]
    counts, scores = [len(point.channels) for point in chosen], [score(point.tallies) for point in chosen]
    spans = [intervals(point.tallies) for point in chosen]
    measures = _CONTROL if curve.can_drive else _CLASSIFICATION
    with drawing(3.2) as figure:
        for axes, (measure, title) in zip(figure.subplots(1, len(measures)), measures.items(), strict=True):
            low, high = np.array([each.get(measure, (np.nan, np.nan)) for each in spans]).T
            axes.fill_between(counts, low, high, color=BLUE, alpha=0.15, linewidth=0)
            axes.plot(counts, _values(scores, measure), "o-", color=BLUE, markersize=4)
            for point in curve.points:
                if point.headset:
                    value = _values([score(point.tallies)], measure)
                    axes.plot(len(point.channels), value, "D", color=RED, label=point.headset)
            axes.set(title=title, xlabel="Electrodes", xscale="log")
            axes.set_xticks(counts, map(str, counts))
            axes.xaxis.set_minor_locator(NullLocator())
            _format_share(axes.yaxis, measure)
        if len(chosen) < len(curve.points):
            figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right")
        image = picture(
            figure, "Held-out scores against the number of electrodes", "Bands are 95% intervals."
        )
    rows = [(point.name, score(point.tallies)) for point in curve.points]
    choice = [
        notice(
            tag("strong", ", ".join(curve.enough.channels)),
            f"The fewest within {ENOUGH_WITHIN_AUC} of the best AUC. "
            "These recordings made that choice, so test it on a new run.",
        ),
        *(notice(warning, tone="bad") for warning in curve.warnings),
        tag("p", f"Best first, on all trials: {', '.join(curve.ranking)}."),
    ]
    sections = [
        Section("Choice", choice),
        Section("Scores", [image, scores_table(rows, can_drive=curve.can_drive, heading="Electrodes")]),
    ]
    summary = f"{curve.pipeline} on held-out {curve.split}, with the electrodes chosen anew in each fold."
    write_page(path, "How many electrodes", summary, sections)


def _values(scores: Sequence[Scores], measure: str) -> list[float]:
    return [np.nan if (value := getattr(each, measure)) is None else value for each in scores]


def _format_share(axis: Any, measure: str) -> None:
    if measure in ("hit_rate", "accuracy"):
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
