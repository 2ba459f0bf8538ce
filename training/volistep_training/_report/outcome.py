"""The sections that say how well a model did: verdict, scores, confusion, and the model's own facts."""

from collections import Counter
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from volistep_models._spec import IMAGERY_CLASSES
from volistep_training._report.page import Content, Section, notice, table, tag
from volistep_training._report.subject import Subject
from volistep_training._scoring.intervals import intervals
from volistep_training._scoring.scores import (
    SETTLED_S,
    Scores,
    Tally,
    after_until,
    counted_span_s,
    due_s,
    score,
)
from volistep_training._scoring.table import table_cells

_VERDICTS = {
    "good": ("Good enough to drive", "good"),
    "practise": ("Practise more", ""),
    "chance": ("No better than chance", "bad"),
}


def verdict(subject: Subject) -> Section | None:
    parts = [
        notice(
            tag("strong", "Not held out"),
            f"The model was trained on {run.name}, so these scores flatter it.",
            tone="bad",
        )
        for run in subject.runs
        if not run.held_out
    ]
    if subject.spec.training.get("verdict"):
        parts += _stored_verdict(subject.spec.training)
        if not subject.cross_validated:
            parts.append(
                tag("p", "That verdict was reached in training, before the recordings scored below.")
            )
    if not subject.can_drive:
        parts.append(notice("This model has no idle class, so it cannot drive an orthosis."))
    return Section("Verdict", parts) if parts else None


def _stored_verdict(record: dict[str, Any]) -> list[Element]:
    name = _plain(record["verdict"])
    title, tone = _VERDICTS.get(name, (name, ""))
    first_sentence, _, rest = _plain(record.get("verdict_text")).partition(". ")
    warnings = record.get("warnings")
    cautions = [notice(_plain(each)) for each in warnings] if isinstance(warnings, list) else []
    return [notice(tag("strong", first_sentence or title), rest, tone=tone), *cautions]


def scores(subject: Subject) -> Section:
    overall, spans = score(subject.tallies), intervals(subject.tallies)

    def card(title: str, name: str, style: str, counts: str, unit: str = "") -> Element:
        value = getattr(overall, name)
        lines = [
            tag("dd", "–" if value is None else f"{value:{style}}{unit}", class_="value"),
            tag("dd", counts),
        ]
        if name in spans:
            lines.append(tag("dd", f"95%: {spans[name][0]:{style}} to {spans[name][1]:{style}}{unit}"))
        return tag("div", tag("dt", title), *lines)

    if subject.can_drive:
        false_starts = f"{overall.false_starts} in {overall.idle_minutes:.1f} min of rest"
        overruns = f"{overall.overrun_decisions} of {overall.settled_idle_decisions} decisions"
        cards = [
            card("False starts", "false_starts_per_minute", ".1f", false_starts, " a min"),
            card("Hits", "hit_rate", ".0%", f"{overall.hits} of {overall.imagery_periods} trials"),
            card("Start delay", "start_delay_s", ".1f", f"median of {overall.hits} hits", " s"),
            card("Overrun into rest", "overrun", ".0%", overruns),
        ]
    else:
        correct = f"{overall.correct_decisions} of {overall.classified_decisions} decisions"
        cards = [card("Accuracy", "accuracy", ".0%", correct)]
    cards.append(card("AUC", "auc", ".2f", "0.5 is chance"))
    rows = [
        (run.name + ("" if run.held_out else " (not held out)"), score([run.tally])) for run in subject.runs
    ]
    method = (
        "Intervals are Wilson's for hits and Poisson's for false starts; the rest come from resampling whole "
        "periods. They describe these recordings, and another day may lie outside them."
    )
    runs = scores_table([*rows, ("Overall", overall)], can_drive=subject.can_drive)
    return Section("Scores", [tag("dl", *cards, class_="cards"), runs, tag("p", tag("small", method))])


def scores_table(rows: Sequence[tuple[str, Scores]], *, can_drive: bool, heading: str = "Run") -> Element:
    headings, *cells = table_cells(rows, can_drive=can_drive, heading=heading)
    return table(headings, cells)


def confusion(subject: Subject) -> Section | None:
    classes = subject.spec.classes
    settled = [pair for tally in subject.tallies for pair in tally.settled]
    if not settled:
        return None
    likeliest = Counter((cue, classes[int(np.argmax(row.probabilities))]) for cue, row in settled)
    tables = [_confusion_table("The likeliest class", likeliest, classes)]
    if subject.can_drive and subject.pacing.mode == "continuous":
        commanded = Counter((cue, row.state) for cue, row in settled)
        tables.append(_confusion_table("What was commanded", commanded, ("stand", "walk")))
    elif subject.can_drive:
        # A step lasts one decision, so counting decisions would show next to none.
        steps = Counter(pair for tally in subject.tallies for pair in first_steps(tally))
        tables.append(_confusion_table("Each period's first step", steps, ("none", "left", "right")))
    text = f"Decisions are counted from {SETTLED_S:g} s after each cue to the end of its period."
    return Section("Confusion", [tag("p", text), tag("div", *tables, class_="side-by-side")])


def first_steps(tally: Tally) -> list[tuple[str, str]]:
    """Each period's class and its first step, over the time in which hits or false starts are counted."""
    steps = [row for row in tally.rows if row.state != "stand"]
    dues_s, found = [due_s(row.time_s, tally.hop_s) for row in steps], []
    for period in tally.periods:
        inside = np.flatnonzero(after_until(dues_s, *counted_span_s(period)))
        found.append((period.label, steps[inside[0]].state if len(inside) else "none"))
    return found


def _confusion_table(caption: str, counts: Counter[tuple[str, str]], outcomes: Sequence[str]) -> Element:
    rows: list[list[Content]] = []
    for cue in IMAGERY_CLASSES:
        if total := sum(counts[cue, outcome] for outcome in outcomes):
            cells = [
                tag(
                    "td",
                    f"{count / total:.0%} ({count})",
                    style=f"background:rgba(31,102,173,{0.5 * count / total:.2f})",
                )
                for count in (counts[cue, outcome] for outcome in outcomes)
            ]
            rows.append([cue, *cells])
    return table(["Cue", *outcomes], rows, caption)


def facts(subject: Subject) -> Section:
    windowing, rule, record = (
        subject.spec.windowing,
        subject.rule_at(subject.start_above),
        subject.spec.training,
    )
    bands = ", ".join(f"{band.low_hz:g}–{band.high_hz:g}" for band in windowing.bands)
    evidence = f", with evidence of {rule.start_evidence:.3g}" if rule.start_evidence else ""
    start = f"Start after {rule.start_count} in a row above {rule.start_above:.3g}{evidence}"
    rows = [
        ("Pipeline", _plain(record.get("pipeline"))),
        ("Electrodes", ", ".join(windowing.channels)),
        ("Signal", f"{bands} Hz, sampled at {windowing.rate_hz:g} Hz"),
        ("Window", f"{windowing.window_s:.3g} s, every {windowing.hop_ms} ms"),
        ("Rule", f"{start}; stop below {rule.stop_below:.3g}"),
        ("Trained on", _plain(record.get("recordings"))),
        ("Trials", _plain(record.get("trials"))),
        ("Borrowed from", _plain(record.get("others"))),
        ("ICA", _plain(record.get("ica"))),
    ]
    return Section("The model", [table((), [row for row in rows if row[1]])])


def _plain(value: Any) -> str:
    """Nothing has checked the shape of a model's training record."""
    if isinstance(value, dict):
        return str(value.get("name") or ", ".join(f"{key} {_plain(item)}" for key, item in value.items()))
    if isinstance(value, list):
        return "; ".join(map(_plain, value)) or "none"
    return "" if value is None else str(value)
