"""From stored counts to the figures of a run, a visit and a wearer."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from volistep_edge._control.pacer import MODES
from volistep_edge._home.exercises.catalogue import EXERCISES
from volistep_edge._home.exercises.self_paced_rules import six_scores
from volistep_edge._home.reports.embodiment import embodiment_index
from volistep_edge._home.storage.settings import STAGES
from volistep_edge._home.storage.store import RATINGS, History, Row
from volistep_edge._home.storage.tally import Tally


def summarise(tallies: Sequence[Tally]) -> dict[str, Any]:
    """A rate is None where there was nothing to count."""

    def total(name: str) -> Any:
        return sum(getattr(tally, name) for tally in tallies)

    rest_minutes = total("rest_s") / 60
    trials = [trial for tally in tallies for trial in tally.self_paced]
    by_mode = {mode: [trial for trial in trials if trial["mode"] == mode] for mode in MODES}
    return {
        "minutes": total("seconds") / 60,
        "steps": round(total("steps")),
        "cued_trials": sum(sum(tally.trials.values()) for tally in tallies),
        "cues": total("cues"),
        "hits": total("hits"),
        "false_starts": total("false_starts"),
        "rest_minutes": rest_minutes,
        "false_starts_per_minute": total("false_starts") / rest_minutes if rest_minutes else None,
        "signal_quality": total("good_s") / total("judged_s") if total("judged_s") else None,
        "modified_trials": total("modified_trials"),
        "self_paced": {mode: six_scores(results) for mode, results in by_mode.items() if results},
        "embodiment": embodiment_index([tally.feedback_power for tally in tallies]),
        "menu": _menu_scores(tallies) if total("flashes") else None,
        "paced": _paced_scores(tallies) if any(tally.adaptations for tally in tallies) else None,
    }


def _paced_scores(tallies: Sequence[Tally]) -> dict[str, Any]:
    changes = [change for tally in tallies for change in tally.adaptations]
    measured = [change for change in changes if change["time_s"] is not None]
    return {
        "changes": len(changes),
        "measured": len(measured),
        "adaptation_s": fmean(change["time_s"] for change in measured) if measured else None,
        "adaptation_steps": fmean(change["steps"] for change in measured) if measured else None,
        "labelled_steps": sum(sum(tally.labelled_steps.values()) for tally in tallies),
    }


def _menu_scores(tallies: Sequence[Tally]) -> dict[str, Any]:
    menus = [menu for tally in tallies for menu in tally.menus]
    choices_s = [menu["seconds"] for menu in menus if menu["choice"]]
    intervals = sum(tally.flash_intervals for tally in tallies)
    error_s2 = sum(tally.flash_error_s2 for tally in tallies)
    return {
        "offered": len(menus),
        "choices": len(choices_s),
        "choice_s": fmean(choices_s) if choices_s else None,
        "speed": next((tally.chosen_speed for tally in reversed(tallies) if tally.chosen_speed), None),
        "flashes": sum(tally.flashes for tally in tallies),
        "spoiled_flashes": sum(tally.spoiled_flashes for tally in tallies),
        "jitter_ms": 1000 * math.sqrt(error_s2 / intervals) if intervals else None,
    }


def describe_visits(history: History) -> list[Row]:
    return [_describe_visit(history, visit) for visit in history.visits]


def _describe_visit(history: History, visit: Row) -> Row:
    runs, models, faults = (
        [row for row in rows if row["visit"] == visit["id"]]
        for rows in (history.runs, history.models, history.faults)
    )
    return {
        **{name: visit[name] for name in ("id", "started", "source", "outcome", "notes", *RATINGS)},
        "simulated": bool(visit["simulated"]),
        "stage": STAGES[visit["stage"]],
        **summarise([run["tally"] for run in runs]),
        "orthosis_minutes": sum(run["tally"].seconds for run in runs if run["with_orthosis"]) / 60,
        "runs": [
            {
                **{name: run[name] for name in ("id", "exercise", "started", "outcome", "model", "settings")},
                "title": EXERCISES[run["exercise"]].title,
                "with_orthosis": bool(run["with_orthosis"]),
                **summarise([run["tally"]]),
            }
            for run in runs
        ],
        "models": [{"id": model["id"], "task": model["task"], **model["findings"]} for model in models],
        "faults": [{"time": fault["time"], "reason": fault["reason"]} for fault in faults],
    }
