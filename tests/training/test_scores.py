import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from volistep_edge._offline import Row
from volistep_edge._recordings.recording import Event
from volistep_training._scoring.scores import Tally, score

DRIVING = ("idle", "walk")
STATES = {".": "stand", "w": "walk", "l": "left", "r": "right"}
PERIODS = [Event(0, 4, "idle"), Event(4, 3, "walk"), Event(7, 4, "idle"), Event(11, 3, "walk")]


def rows_of(states, moving=None):
    """One decision every half second, the first at 0.5 s. Spaces only mark the periods."""
    states = states.replace(" ", "")
    moving = [0.5] * len(states) if moving is None else moving
    return [
        Row((index + 1) / 2, [1 - probability, probability], STATES[state], "")
        for index, (state, probability) in enumerate(zip(states, moving, strict=True))
    ]


def score_of(states):
    return score([Tally(DRIVING).add(rows_of(states), PERIODS)])


def test_a_worked_example():
    # Starts at 2.5 s (false), 5.5 s (a hit after 1.5 s), 10.5 s (false) and 13.5 s (a hit after 2.5 s).
    scores = score_of("....ww.. ..wwww wwww..w. ....ww")
    assert (scores.hits, scores.imagery_periods, scores.hit_rate, scores.start_delay_s) == (2, 2, 1, 2)
    assert (scores.false_starts, scores.idle_minutes, scores.false_starts_per_minute) == (2, 0.1, 20)
    assert (scores.overrun_decisions, scores.settled_idle_decisions, scores.overrun) == (4, 10, 0.4)
    assert (scores.auc, scores.accuracy, scores.decisions) == (0.5, None, 28)


@pytest.mark.parametrize(
    ("states", "hits", "delay_s", "false_starts"),
    [
        ("ww...... ...... ........", 0, None, 0),  # in the first second of rest
        ("..w..... ...... ........", 0, None, 1),
        (".......w wwwwww ........", 0, None, 1),  # already walking when the cue came
        ("........ w..... ........", 1, 0.5, 0),
        ("........ .w.w.w ........", 1, 1.0, 0),  # only the first start counts
        ("........ ...... .w......", 1, 4.0, 0),  # the last moment of grace
        ("........ ...... ..w.....", 0, None, 1),
        ("...l..r. ..l... ........", 1, 1.5, 2),  # steps are starts
    ],
)
def test_where_a_start_belongs(states, hits, delay_s, false_starts):
    scores = score_of(states)
    assert (scores.hits, scores.start_delay_s, scores.false_starts) == (hits, delay_s, false_starts)


def test_rounding_does_not_move_a_start_across_a_boundary():
    periods = [Event(0.1, 4.1, "walk"), Event(4.2, 4.2, "idle")]  # 0.1 + 4.1 + 1 < 5.2 in floating point
    scores = score([Tally(DRIVING).add([Row(5.2, [0, 1], "walk", "")], periods)])
    assert (scores.hits, scores.false_starts) == (1, 0)


def test_auc_is_scikit_learns_on_settled_decisions_and_averaged_over_runs():
    settled = {0: [*range(3, 8), *range(17, 22)], 1: [11, 12, 13, 25, 26, 27]}
    runs, expected = [], []
    for moving in np.random.default_rng(0).integers(0, 5, (3, 28)) / 4:
        runs.append(Tally(DRIVING).add(rows_of("." * 28, moving), PERIODS))
        expected.append(roc_auc_score([0] * 10 + [1] * 6, moving[settled[0] + settled[1]]))
    runs.append(Tally(DRIVING).add(rows_of("." * 8), PERIODS[:1]))
    assert (score(runs).auc, score(runs).auc_runs) == (pytest.approx(np.mean(expected)), 3)


def test_rates_and_delays_are_pooled_over_runs():
    first = Tally(DRIVING).add(rows_of("...w.... w..... ........ .w...."), PERIODS)
    second = Tally(DRIVING).add(rows_of("........ .....w"), PERIODS[:2])
    scores = score([first, second])
    assert (scores.hits, scores.start_delay_s) == (3, 1)
    assert scores.false_starts_per_minute == pytest.approx(60 / 9)


def test_what_cannot_be_counted_is_none():
    scores = score([Tally(DRIVING).add([], [Event(0, 0.5, "idle")])]).as_dict()
    undefined = {name for name, value in scores.items() if value is None}
    assert undefined == {"auc", "hit_rate", "start_delay_s", "false_starts_per_minute", "overrun", "accuracy"}
    assert not any(scores.values())


def test_a_model_without_idle_has_an_accuracy_and_no_control_scores():
    periods = [Event(0, 3, "left"), Event(3, 3, "right"), Event(6, 3, "idle")]
    right = [1, 1, 1, 0.1, 0.2, 0.7, 0, 0, 0, 0.6, 0.8, 0.9, *[1] * 6]
    scores = score([Tally(("left", "right")).add(rows_of("." * 18, right), periods)])
    assert (scores.correct_decisions, scores.classified_decisions) == (5, 6)
    assert (scores.accuracy, scores.auc) == pytest.approx((5 / 6, 8 / 9))
    assert (scores.hit_rate, scores.false_starts_per_minute, scores.overrun) == (None, None, None)


@pytest.mark.parametrize("rate_hz", [64, 128, 256])
def test_a_decision_one_sample_past_the_grid_stays_in_its_period(rate_hz):
    periods = [Event(0, 4.2, "idle"), Event(4.2, 4.2, "walk"), Event(8.4, 4.2, "idle")]

    def score_at(rate_hz):
        # Starts on the last decision of rest, and on the last of the grace.
        rows = [
            Row(np.ceil(hop * rate_hz / 5) / rate_hz, [0.5, 0.5], "walk" if hop in (21, 47) else "stand", "")
            for hop in range(1, 70)
        ]
        return score([Tally(DRIVING).add(rows, periods)]).as_dict()

    assert score_at(rate_hz) == score_at(250) | {"start_delay_s": pytest.approx(5.2, abs=1 / rate_hz)}
