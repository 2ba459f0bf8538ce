"""95% intervals for the scores. Unlike the rest of scoring, this needs SciPy."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import binomtest, chi2

from volistep_training._scoring.scores import GRACE_S, Tally, score

Interval = tuple[float, float]

_RESAMPLES = 400
_RESAMPLED = ("auc", "start_delay_s", "overrun", "accuracy")
_MARGIN_S = 0.5  # a decision on either side of a period shows whether its first one was a start


def intervals(runs: Sequence[Tally]) -> dict[str, Interval]:
    """Return an interval for each score that has one, under the score's name.

    Hits have Wilson's interval and false starts Poisson's exact one. The others come from resampling whole
    periods within each run and class, since neighbouring decisions share most of their signal.
    """
    scores, found = score(runs), {}
    if scores.imagery_periods:
        low, high = binomtest(scores.hits, scores.imagery_periods).proportion_ci(method="wilson")
        found["hit_rate"] = (float(low), float(high))
    if scores.idle_minutes:
        low = chi2.ppf(0.025, 2 * scores.false_starts) / 2 if scores.false_starts else 0
        high = chi2.ppf(0.975, 2 * scores.false_starts + 2) / 2
        found["false_starts_per_minute"] = (low / scores.idle_minutes, high / scores.idle_minutes)

    rng, strata = np.random.default_rng(0), [_periods_by_class(run) for run in runs if run.periods]
    resampled = [
        score(
            [
                Tally.joined([each[at] for each in run for at in rng.integers(len(each), size=len(each))])
                for run in strata
            ]
        )
        for _ in range(_RESAMPLES)
    ]
    for name in _RESAMPLED:
        values = [value for each in resampled if (value := getattr(each, name)) is not None]
        # Resampling cannot see past data that never varied, and no width would claim certainty.
        if values and (ends := np.percentile(values, [2.5, 97.5]))[0] < ends[1]:
            found[name] = (float(ends[0]), float(ends[1]))
    return found


def _periods_by_class(run: Tally) -> list[list[Tally]]:
    times_s = np.array([row.time_s for row in run.rows])
    classes: dict[str, list[Tally]] = {}
    for period in run.periods:
        end_s = period.onset_s + period.duration_s + GRACE_S
        first, last = np.searchsorted(times_s, [period.onset_s - _MARGIN_S, end_s + _MARGIN_S])
        classes.setdefault(period.label, []).append(
            Tally(run.classes, run.hop_s).add(run.rows[first:last], [period])
        )
    return list(classes.values())
