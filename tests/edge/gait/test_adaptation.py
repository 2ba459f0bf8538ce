import numpy as np
import pytest

from volistep_edge._gait.adaptation import Adaptation, label_steps, measure_adaptation
from volistep_edge._recordings.recording import Event

# Strikes up to 6.0 s, to 15.2 s and to 30.2 s. The second block's first two steps are still slow.
STRIKES_S = np.cumsum([0] + [0.6] * 10 + [0.62, 0.58] + [0.4] * 20 + [0.6] + [1.2] * 12)
TONES = [Event(0, 0, "tone/normal"), Event(6.1, 0, "tone/fast"), Event(15.3, 0, "tone/slow")]


def labelled(strikes_s, events):
    return [(round(step.time_s, 2), step.label, step.block) for step in label_steps(strikes_s, events)]


def test_adaptation_lasts_until_a_step_is_within_one_deviation_of_the_blocks_mean():
    faster, slower = measure_adaptation(STRIKES_S, TONES)
    assert (faster.change, faster.steps, faster.time_s) == ("faster", 3, pytest.approx(7.6 - 6.1))
    assert faster.step_time_s == pytest.approx(9.2 / 22)
    assert (slower.change, slower.steps, slower.time_s) == ("slower", 2, pytest.approx(17.0 - 15.3))


def test_steps_all_alike_adapt_at_once():
    (result,) = measure_adaptation(np.arange(40) * 0.57, TONES[:2])
    assert result.steps == 1


def test_three_steps_follow_each_change_and_three_lie_in_each_middle():
    assert labelled(STRIKES_S, TONES) == [
        *((time_s, "steady", 0) for time_s in (2.4, 3.0, 3.6)),
        *((time_s, "faster", 1) for time_s in (6.62, 7.2, 7.6)),
        *((time_s, "steady", 1) for time_s in (10.4, 10.8, 11.2)),
        *((time_s, "slower", 2) for time_s in (15.8, 17.0, 18.2)),
        *((time_s, "steady", 2) for time_s in (21.8, 23.0, 24.2)),
    ]


def test_order_repeats_and_other_events_change_nothing():
    events = [*reversed(TONES), Event(9, 0, "tone/fast"), Event(3, 1, "walk")]
    assert labelled(STRIKES_S[::-1], events) == labelled(STRIKES_S, TONES)


def test_a_short_block_has_no_steady_steps():
    assert [label for _, label, block in labelled(STRIKES_S[:18], TONES) if block == 1] == ["faster"] * 3


def test_a_tone_after_a_silence_is_no_change():
    events = [Event(0, 2, "tone/normal"), Event(6.1, 5, "tone/fast")]
    assert measure_adaptation(STRIKES_S, events) == []
    assert [time_s for time_s, _, _ in labelled(STRIKES_S, events)] == [8.4, 8.8, 9.2]


def test_setting_off_from_a_standstill_is_not_labelled_as_adapting():
    assert {label for _, label, _ in labelled(10 + np.arange(12) * 0.4, TONES[:2])} == {"steady"}


def test_without_steps_a_change_has_no_figures():
    assert measure_adaptation([], TONES[:2]) == [Adaptation(6.1, "tone/fast", "faster")]
    assert label_steps([], TONES) == label_steps(STRIKES_S, []) == []
