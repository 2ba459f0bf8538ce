from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import periodogram

from volistep_edge._home.exercises.cue_paced import AGREED, CONTRADICTED, MODIFIED
from volistep_edge._home.exercises.self_paced_rules import SelfPacedTrial, six_scores
from volistep_edge._home.programme.models import is_at_least_as_good
from volistep_edge._home.reports.embodiment import embodiment_index, feedback_power
from volistep_edge._recordings.recording import Event
from volistep_edge._simulation.wearer import simulate_recording


def play(mode, state_at, **options):
    trial = SelfPacedTrial(mode, 100.0, **options)
    for tick in range(1, 200):
        trial.update(100 + tick / 5, state_at(tick / 5))
        if trial.outcome:
            return trial.result()
    raise AssertionError("the trial never ended")


def walking(*bouts_s):
    return play("continuous", lambda time_s: "walk" if any(a <= time_s < b for a, b in bouts_s) else "stand")


def stepping(steps, **options):
    return play("switch", lambda time_s: steps.get(time_s, "stand"), **options)


@pytest.mark.parametrize(
    ("bouts_s", "outcome", "seconds", "stops", "longest_s"),
    [
        ([(2, 99)], "success", 14, 0, 12),
        ([(2, 14)], "success", 14, 0, 12),
        ([(2, 7), (11.8, 99)], "success", 18.8, 1, 7),
        ([(2, 7), (12, 99)], "standstill", 12, 1, 5),
        ([], "standstill", 5, 0, 0),
        ([(4, 7), (11, 14), (18, 99)], "success", 24, 2, 6),
        ([(4, 7), (11, 14), (18.2, 99)], "time", 24, 2, 5.8),
    ],
)
def test_twelve_seconds_of_walking_within_24_with_no_standstill_of_5(
    bouts_s, outcome, seconds, stops, longest_s
):
    result = walking(*bouts_s)
    assert [result[name] for name in ("outcome", "seconds", "stops", "longest_walk_s")] == [
        outcome,
        seconds,
        stops,
        longest_s,
    ]


@pytest.mark.parametrize(
    ("times_s", "outcome", "seconds"),
    [(range(4, 99, 4), "success", 24), ([4, 8, 12, 16, 20, 24.2], "time", 24), ([2, 4, 9], "standstill", 9)],
)
def test_six_steps_within_24_seconds(times_s, outcome, seconds):
    result = stepping(dict.fromkeys(times_s, "left"))
    assert (result["outcome"], result["seconds"]) == (outcome, seconds)


def test_the_six_scores():
    assert six_scores([walking((2, 99)), walking((2, 7), (11, 99)), walking((1, 3)), walking()]) == {
        "trials": 4,
        "successes": 2,
        "success_rate": 0.5,
        "completion_s": 16,
        "stops_per_trial": 0.5,
        "step_interval_s": None,
        "alternation": None,
        "longest_walk_s": 12,
    }
    steps = {2: "left", 4: "right", 6: "right", 8: "left", 10: "right", 14: "left"}
    scores = six_scores([stepping(steps, chooses_sides=True)])
    assert (scores["step_interval_s"], scores["alternation"], scores["stops_per_trial"]) == (2.4, 0.8, None)
    assert six_scores([stepping(steps)])["alternation"] is None


@pytest.fixture
def fed_back():
    labels = [AGREED, CONTRADICTED, MODIFIED] * 4
    recording = simulate_recording(trials=1, seed=1)
    return replace(recording, events=tuple(Event(1.0 + at, 1.0, label) for at, label in enumerate(labels)))


def test_feedback_power_agrees_with_scipy(fed_back):
    start = round(1.25 * 250)
    pz_uv = fed_back.counts[start : start + 125, 4] * fed_back.info.microvolts_per_count[4]
    hz, density = periodogram(pz_uv, 250, np.hanning(125), detrend="linear")
    found = feedback_power(fed_back)
    assert found["channels"] == ["Pz"]
    assert found[AGREED][0] == pytest.approx(density[(hz >= 8) & (hz <= 12)].sum() * hz[1], abs=1e-3)


def test_the_embodiment_index_finds_a_planted_rhythm_and_needs_enough_whole_trials(fed_back):
    for event in fed_back.events:
        if event.label != AGREED:
            amplitude_uv, start = 200 if event.label == CONTRADICTED else 2000, round(event.onset_s * 250)
            rhythm_uv = amplitude_uv * np.sin(2 * np.pi * 10 * np.arange(250) / 250)
            fed_back.counts[start : start + 250, 4] += (
                rhythm_uv / fed_back.info.microvolts_per_count[4]
            ).astype(np.int32)
    index = embodiment_index([{}, feedback_power(fed_back)])
    assert (index["agreed"], index["contradicted"]) == (4, 4)
    assert index["index_uv2"] == pytest.approx(200**2 / 2, rel=0.05)
    fed_back.gaps[[350, 1100]] = True
    assert embodiment_index([feedback_power(fed_back)]) is None


@pytest.mark.parametrize(
    ("auc", "false_starts", "is_taken"),
    [(0.8, 2, True), (0.9, 0, True), (0.79, 0, False), (0.9, 3, False), (None, 0, False)],
)
def test_a_new_model_must_score_at_least_as_well(auc, false_starts, is_taken):
    former = {"auc": 0.8, "false_starts": 2, "idle_minutes": 1.0}
    assert is_at_least_as_good(former | {"auc": auc, "false_starts": false_starts}, former, 1.0) is is_taken
