import numpy as np
import pytest

from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import TONES_HZ, label_steps, measure_adaptation
from volistep_edge._gait.strikes import StrikeDetector
from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import WalkingWearer, simulate_paced_walk
from volistep_edge._simulation.wearer import SimulatedWearer


@pytest.fixture(scope="module")
def walk():
    return simulate_paced_walk(blocks=2, seed=1)


def contacts_s(recording, foot=""):
    return np.array(
        [event.onset_s for event in recording.events if event.label.startswith(f"contact/{foot}")]
    )


def added_uv(walk, **strengths):
    without = simulate_paced_walk(blocks=2, seed=1, strengths=Strengths(**strengths))
    assert np.array_equal(without.acceleration_g, walk.acceleration_g)
    return (walk.counts - without.counts) * walk.info.microvolts_per_count


def test_standing_or_with_nothing_planted_the_eeg_is_that_of_the_standing_wearer():
    expected = SimulatedWearer(seed=3).read(1500)
    bare = WalkingWearer(seed=3, strengths=Strengths(0, 0, 0))
    bare.pace_hz = 2.0
    assert np.array_equal(bare.read(1500)[0], expected)
    counts, moved_g = WalkingWearer(seed=3).read(1500)
    assert np.array_equal(counts, expected)
    assert StrikeDetector(250).push(moved_g) == []


def test_the_stream_is_the_same_however_it_is_cut():
    def stream(size):
        walker, pieces = WalkingWearer(seed=2), []
        for pace_hz in (1.0, 2.5, 0.0, 1.5):
            walker.pace_hz = pace_hz
            pieces += [np.hstack(walker.read(size)) for _ in range(700 // size)]
        return np.vstack(pieces)

    assert np.array_equal(stream(700), stream(7))


def test_the_wearer_catches_up_with_each_tone_within_a_few_steps(walk):
    adaptations = measure_adaptation(contacts_s(walk), walk.events)
    assert len(adaptations) == 5
    assert all(2 <= each.steps <= 4 for each in adaptations)
    assert all(each.step_time_s == pytest.approx(1 / TONES_HZ[each.tone], rel=0.15) for each in adaptations)


def test_the_causal_detector_finds_the_contacts(walk):
    found_s = np.array(StrikeDetector(250).push(walk.acceleration_g)) / 250
    assert abs(len(found_s) - len(contacts_s(walk))) <= 1
    assert np.abs(found_s - contacts_s(walk)[1:, None]).min(axis=1).max() < 0.02


def test_the_response_follows_the_adapting_steps_and_no_others(walk):
    adapting_s = np.array(
        [s.time_s for s in label_steps(contacts_s(walk), walk.events) if s.label != "steady"]
    )
    ages_s = np.flatnonzero(np.abs(added_uv(walk, response=0)).max(axis=1) > 1)[:, None] / 250 - adapting_s
    inside = (ages_s >= 0) & (ages_s <= 0.45)
    assert inside.any(axis=1).all()
    assert inside.any(axis=0).sum() == 15


def test_a_contact_evokes_a_wave_in_the_opposite_hemisphere(walk):
    waves_uv, channels = added_uv(walk, gait=0), walk.info.channels
    for foot, opposite, same in (("left", "C4", "C3"), ("right", "C3", "C4")):
        peak_uv = waves_uv[np.rint((contacts_s(walk, foot) + 0.1) * 250).astype(int)].mean(axis=0)
        assert peak_uv[channels.index(opposite)] < 2 * peak_uv[channels.index(same)] < 0


@pytest.mark.parametrize("pace_hz", [-1, 0.1, 10, float("nan")])
def test_an_impossible_pace_is_refused(pace_hz):
    with pytest.raises(InputError, match="to 3 steps a second"):
        WalkingWearer(seed=0).pace_hz = pace_hz
