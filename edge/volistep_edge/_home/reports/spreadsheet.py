"""A wearer's visits as CSV, one row each."""

import csv
import io
from collections.abc import Iterator

from volistep_edge._control.pacer import MODES
from volistep_edge._home.exercises.self_paced_rules import six_scores
from volistep_edge._home.reports.summary import describe_visits
from volistep_edge._home.storage.store import RATINGS, History, Row

_PLAIN = (
    *("started", "stage", "outcome", "simulated", "minutes", "orthosis_minutes", "steps", "hits", "cues"),
    *("false_starts", "rest_minutes", "false_starts_per_minute", "signal_quality", "modified_trials"),
    *RATINGS,
)
_SELF_PACED = {
    "continuous": ("trials", "success_rate", "completion_s", "stops_per_trial", "longest_walk_s"),
    "switch": ("trials", "success_rate", "completion_s", "step_interval_s", "alternation"),
}
_OTHER_EXERCISES = {
    "menu": ("offered", "choices", "choice_s", "speed", "flashes", "spoiled_flashes", "jitter_ms"),
    "paced": ("changes", "measured", "adaptation_s", "adaptation_steps", "labelled_steps"),
}
_COLUMNS = (
    *("wearer", "visit", *_PLAIN),
    *(f"{mode}_{name}" for mode in MODES for name in _SELF_PACED[mode]),
    *(f"{group}_{name}" for group, names in _OTHER_EXERCISES.items() for name in names),
    *("embodiment_index_uv2", "faults", "fault_reasons", "notes"),
)
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def visits_csv(history: History) -> bytes:
    """With a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # text stays whole where ";" separates cells
    writer.writerow(_COLUMNS)
    for visit in describe_visits(history):
        writer.writerow([_cell(value) for value in (history.wearer.name, *_values(visit))])
    return text.getvalue().encode("utf-8-sig")


def _values(visit: Row) -> Iterator[object]:
    yield from (visit[name] for name in ("id", *_PLAIN))
    for mode in MODES:
        scores = visit["self_paced"].get(mode) or six_scores([])
        yield from (scores[name] for name in _SELF_PACED[mode])
    for group, names in _OTHER_EXERCISES.items():
        yield from (visit[group] and visit[group][name] for name in names)
    yield visit["embodiment"] and visit["embodiment"]["index_uv2"]
    yield len(visit["faults"])
    yield " | ".join(fault["reason"] for fault in visit["faults"])
    yield visit["notes"]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value
    return round(value, 3) if isinstance(value, float) else value
