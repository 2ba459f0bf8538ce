"""The decision rule for a rate of false starts, from held-out calibration.

A few minutes of rest hold too few false starts to count. So the threshold is placed by how rest's log-odds
spread, in units `z` of that spread above their median, and counting only ever raises it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.decision import Decision, log_odds
from volistep_edge._offline import pace
from volistep_models._spec import DecisionRule
from volistep_training._fitting.windows import Windows

UNBROKEN_REST_S = 30.0
EVIDENCE_Z = 1.5

# Measured: the level for one false start a minute between cues, with a window of this length.
_START_Z, _WINDOW_S = 1.3, 2.4
# With four channels that level gave half as many again. This one holds for a score that is only noise.
_FEW_CHANNELS_START_Z, _ENOUGH_CHANNELS = 1.7, 8
_SHORTEST_S = 1.0  # adding up evidence smooths a shorter window to about this
_LEAST_START_Z = 1.0
_SEPARATION_SHARE = 0.45  # a wearer whose imagery lies far from rest can spare some of the distance
_RAISE_Z = 0.05
_RECENTRING_Z = 0.3
_LEAST_SPREAD = 1e-3  # of log-odds; below it, float32 probabilities would no longer carry the score
_HIGHEST_LOG_ODDS = 12.0
_PROOF_STARTS = 3  # no start in 3 / r minutes puts the rate under r, with 95% confidence


@dataclass(frozen=True)
class Thresholds:
    """They were set on `rest_minutes` of held-out rest, of which `unbroken_minutes` lay in long trials."""

    rule: DecisionRule
    recentred_start_above: float
    rest_minutes: float
    unbroken_minutes: float


def minutes_to_prove(false_starts_per_minute: float) -> float:
    return _PROOF_STARTS / false_starts_per_minute


def fit_thresholds(
    probabilities: NDArray[np.float64],
    windows: Windows,
    labels: NDArray[np.intp],
    classes: Sequence[str],
    window_s: float,
    false_starts_per_minute: float,
) -> Thresholds:
    """`probabilities`, of shape (n_windows, n_classes), are held out or NaN. The first class is `idle`."""
    options = windows, labels, window_s, false_starts_per_minute
    likeliest = _fit(probabilities[:, 1:].max(axis=1), *options)
    if "walk" in classes or len(classes) == 2:
        return likeliest
    # Either leg means walk in continuous mode, while a step needs one of them.
    either = _fit(probabilities[:, 1:].sum(axis=1), *options)
    return replace(either, rule=replace(either.rule, step_above=likeliest.rule.start_above))


def _fit(
    moving: NDArray[np.float64],
    windows: Windows,
    labels: NDArray[np.intp],
    window_s: float,
    false_starts_per_minute: float,
) -> Thresholds:
    known = windows.usual & ~np.isnan(moving)
    odds = np.array([log_odds(each) for each in np.nan_to_num(moving).tolist()])
    settled = windows.settled(labels)
    rest, imagery = (
        odds[known & chosen & settled] if (known & chosen & settled).any() else odds[known & chosen]
        for chosen in (labels == 0, labels != 0)
    )
    middle = float(np.median(rest))
    spread = max(float(np.sqrt(np.mean(np.square(rest[rest >= middle] - middle)))), _LEAST_SPREAD)

    def probability_at(z: float) -> float:
        return float(expit(min(middle + z * spread, _HIGHEST_LOG_ODDS)))

    def rule_at(z: float) -> DecisionRule:
        return DecisionRule(probability_at(z), probability_at(z), 1, EVIDENCE_Z * spread)

    # A smooth random signal crosses z at a rate that goes with exp(-z² / 2) / window_s (Rice 1945).
    level_z = _START_Z if windows.signals_uv.shape[2] >= _ENOUGH_CHANNELS else _FEW_CHANNELS_START_Z
    squared = level_z**2 + 2 * math.log(_WINDOW_S / max(window_s, _SHORTEST_S) / false_starts_per_minute)
    separation = (float(np.median(imagery)) - middle) / spread
    start_z = max(math.sqrt(max(squared, 0)), _LEAST_START_Z, _SEPARATION_SHARE * separation)

    resting = known & settled & (labels == 0)
    trials = [moving[resting & (windows.trials == trial)] for trial in np.unique(windows.trials[resting])]
    unbroken = [each for each in trials if len(each) * windows.hop_s >= UNBROKEN_REST_S - 2 * window_s]
    unbroken_minutes = sum(map(len, unbroken)) * windows.hop_s / 60
    while middle + start_z * spread < _HIGHEST_LOG_ODDS and (
        sum(_count_starts(each, windows.thinning, rule_at(start_z)) for each in unbroken)
        > false_starts_per_minute * unbroken_minutes
    ):
        start_z += _RAISE_Z
    rest_minutes = int((known & (labels == 0)).sum()) * windows.hop_s / 60
    return Thresholds(
        rule_at(start_z), probability_at(start_z + _RECENTRING_Z), rest_minutes, unbroken_minutes
    )


def _count_starts(moving: NDArray[np.float64], thinning: int, rule: DecisionRule) -> int:
    """Run the runtime's own rule, with nothing doubted, on a wearer who has just been seen at rest."""
    each_hop = [0.0, *np.repeat(moving, thinning).tolist()]
    decisions = (Decision(hop / 5, [1 - each, each]) for hop, each in enumerate(each_hop))
    states = [row.state for row in pace(decisions, ("idle", "walk"), rule, Pacing())]
    return sum(pair == ("stand", "walk") for pair in pairwise(states))
