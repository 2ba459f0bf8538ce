import json
import tracemalloc
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from tests.support import gait
from tests.support.gait import Alteration
from tests.support.gait_scoring import compare
from volistep_training._gait.c3d_file import feet_of, force_of
from volistep_training._gait.events import GaitEvent, times_of
from volistep_training._gait.force import detect_from_force
from volistep_training._gait.kinematics import detect_from_feet
from volistep_training._gait.reading import GaitOptions, read_gait
from volistep_training._gait.signals import Sampled
from volistep_training._gait.ssa import ssa_smooth
from volistep_training._gait.summary import summarise


def assert_all_46(data_dir, events, error_s, kind="contact"):
    result = gait.score_treadmill(data_dir, events, kind)
    assert (result.matched, result.found) == (46, 46)
    assert result.median_error_s <= error_s


def test_ssa_is_the_textbooks_away_from_the_ends():
    signal = np.sin(np.arange(400) / 6) + np.random.default_rng(0).normal(0, 0.3, 400)
    u, s, vt = np.linalg.svd(np.lib.stride_tricks.sliding_window_view(signal, 30), full_matrices=False)
    rank = np.searchsorted(np.cumsum(s**2), 0.9 * np.sum(s**2)) + 1
    flipped = (u[:, :rank] * s[:rank] @ vt[:rank])[::-1]
    textbook = np.array([flipped.diagonal(index - 370).mean() for index in range(400)])
    assert 2 < rank < 30
    np.testing.assert_allclose(ssa_smooth(signal, 30, share=0.9)[29:-29], textbook[29:-29], atol=1e-10)


def test_ssa_of_an_hour_needs_only_a_few_copies_of_it():
    signal = np.random.default_rng(0).normal(size=360_000)
    tracemalloc.start()
    ssa_smooth(signal, 100, share=0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * signal.nbytes


@pytest.mark.parametrize(
    ("copy", "least_f1"),
    [
        (Alteration(), 0.9),
        (Alteration(rotated=True), 0.9),
        (Alteration(rate_hz=25), 0.88),
        (Alteration(rate_hz=250, held_hz=25), 0.88),
        (Alteration(slower=1.4, softer=0.6), 0.88),
        (Alteration(slower=2, softer=0.4), 0.85),
        (Alteration(limp=0.4), 0.87),
    ],
)
def test_lower_back(data_dir, copy, least_f1):
    result = gait.score_bouts(data_dir, gait.offline_strikes, copy)
    assert result.f1 >= least_f1
    assert result.median_error_s <= 0.06


def test_what_is_not_walking_gives_no_contacts(data_dir):
    found = {
        name: len(gait.offline_strikes(values, 100)) for name, values in gait.not_walking(data_dir).items()
    }
    assert found == dict.fromkeys(found, 0)


@pytest.mark.parametrize("mark", [-9999, 1e300, np.inf])
def test_an_impossible_sample_counts_as_lost(data_dir, mark):
    values = gait.lower_back(data_dir)["healthy1-straight1"][0]
    marked = values.copy()
    marked[700, 1] = mark
    np.testing.assert_allclose(
        gait.offline_strikes(marked, 100), gait.offline_strikes(values, 100), atol=0.005
    )


def test_both_ears_feel_the_same_steps(data_dir):
    result = compare(*(gait.offline_strikes(values, 50) for values in gait.ears(data_dir).values()))
    assert result.matched >= 24
    assert result.f1 > 0.95


@pytest.mark.parametrize("sign", [1, -1])
def test_without_gravity_the_principal_axis_is_up(data_dir, sign):
    values, (expected_s,) = gait.lower_back(data_dir)["healthy1-straight1"]
    result = compare(
        gait.offline_strikes(sign * (values - gaussian_filter1d(values, 100, axis=0)), 100), expected_s
    )
    assert result.matched == 9
    assert result.median_error_s < 0.04


def test_force_plates(data_dir):
    events = detect_from_force(force_of(gait.treadmill_capture(data_dir), None, pytest.fail)).events
    assert_all_46(data_dir, events, 0.02)
    assert_all_46(data_dir, events, 0.02, "toe_off")


def test_the_markers_say_which_foot_is_on_a_plate(data_dir):
    capture = gait.treadmill_capture(data_dir)
    force = force_of(replace(capture, plates=capture.plates[::-1]), None, pytest.fail)
    assert_all_46(data_dir, detect_from_force(force).events, 0.02)
    notes = []
    assert_all_46(
        data_dir, detect_from_force(force_of(replace(capture, markers={}), None, notes.append)).events, 0.02
    )
    assert "plate 1 is taken as the left" in notes[0]


# In one turn GaPt03 twice keeps weight on a foot while the other steps again.
@pytest.mark.parametrize(("name", "contacts", "repeats"), [("JuPt01", 144, 0), ("GaPt03", 159, 2)])
def test_parkinsons_steps_alternate(data_dir, name, contacts, repeats):
    events = read_gait(data_dir / "gait" / "insoles" / f"{name}_01.txt", "force").detection.events
    sides = [event.side for event in events if event.kind == "contact"]
    assert len(sides) == pytest.approx(contacts, abs=1)
    assert sum(first == second for first, second in pairwise(sides)) <= repeats


@pytest.mark.parametrize(("weight_n", "sway_n"), [(350, 0), (350, 120), (0, 0)])
def test_standing_and_empty_plates_give_no_events(weight_n, sway_n):
    sway = np.outer(np.sin(np.arange(2000) / 30), [sway_n, -sway_n])
    force = weight_n + sway + np.random.default_rng(0).normal(0, 5, (2000, 2))
    assert detect_from_force(Sampled(force, 100)).events == ()


def test_one_step_on_a_plate_in_any_unit_and_sign():
    load = np.interp(np.arange(2000) / 100, [5, 5.05, 5.6, 5.7], [0, -1.1, -1.1, 0])
    events = detect_from_force(Sampled(np.column_stack([0 * load, load]), 100)).events
    assert [event.label for event in events] == ["contact/right", "toe_off/right"]
    assert [event.time_s for event in events] == pytest.approx([5, 5.7], abs=0.012)


def test_markers(data_dir):
    events = detect_from_feet(feet_of(gait.treadmill_capture(data_dir))).events
    assert_all_46(data_dir, events, 0.04)
    assert_all_46(data_dir, events, 0.04, "toe_off")


@pytest.mark.parametrize(
    "names",
    [
        {"L.Heel": "P1:LHEE", "R.Heel": "P1:RHEE", "L.ASIS": "LASI", "R.ASIS": "RASI"},
        {"L.Ankle": "ankle_l", "R.Ankle": "ankle_r"},
    ],
)
def test_markers_over_ground_round_a_bend_with_z_up_and_holes(data_dir, names):
    capture = gait.treadmill_capture(data_dir)
    travel_m = 0.75 * np.arange(4500) / capture.rate_hz
    markers = {}
    for old, new in names.items():
        x, y, z = capture.markers[old].T
        turn = (x + travel_m) / 5
        markers[new] = np.column_stack([(4 + z) * np.cos(turn), (4 + z) * np.sin(turn), y])
        markers[new][np.arange(4500) % 500 > 490] = np.nan
    assert_all_46(data_dir, detect_from_feet(feet_of(replace(capture, markers=markers))).events, 0.04)


def test_markers_at_a_standstill_give_no_events(data_dir):
    capture, random = gait.treadmill_capture(data_dir), np.random.default_rng(0)
    markers = {name: each[0] + random.normal(0, 0.002, (900, 3)) for name, each in capture.markers.items()}
    assert detect_from_feet(feet_of(replace(capture, markers=markers))).events == ()


def from_frames(frames, tmp_path, **options):
    (tmp_path / "frames.json").write_text(json.dumps(frames))
    return read_gait(tmp_path / "frames.json", "pose", GaitOptions(**options)).detection.events


@pytest.mark.parametrize(
    "camera",
    [
        {"seed": 4},
        {"skeleton": "BODY_25B", "angle_deg": 270},
        {"skeleton": "COCO", "angle_deg": 45, "noise_px": 8},
        {"skeleton": "COCO_17", "angle_deg": 0},
    ],
)
def test_pose_with_missing_joints_swapped_legs_and_a_passer_by(data_dir, tmp_path, camera):
    assert_all_46(data_dir, from_frames(gait.film(data_dir, **camera), tmp_path), 0.06)


def test_pose_of_someone_who_crosses_the_picture_beside_a_larger_bystander(data_dir, tmp_path):
    frames, random = gait.film(data_dir, faults=False), np.random.default_rng(0)
    still = np.reshape(frames[0]["people"][0]["pose_keypoints_2d"], (25, 3))
    for number, frame in enumerate(frames):
        walker = np.reshape(frame["people"][0]["pose_keypoints_2d"], (25, 3)) + np.array([10 * number, 0, 0])
        bystander = still * [1.4, 1.4, 1] + random.normal(0, [4, 4, 0], (25, 3))
        frame["people"] = [{"pose_keypoints_2d": each.ravel().tolist()} for each in (bystander, walker)]
    assert_all_46(data_dir, from_frames(frames, tmp_path), 0.06)
    assert from_frames(frames, tmp_path, person=2) == ()


def test_pose_from_behind_gives_no_guesses(data_dir, tmp_path, caplog):
    assert from_frames(gait.film(data_dir, angle_deg=180), tmp_path) == ()
    assert "only contacts that face it" in caplog.text
    assert "give --person 2" in caplog.text


def test_the_summary_of_a_limp_with_a_pause():
    events = []
    for start_s in [*np.arange(10) * 1.2, *(20 + np.arange(10) * 1.2)]:
        events += [GaitEvent(start_s, "contact", "left"), GaitEvent(start_s + 0.5, "contact", "right")]
        events.append(GaitEvent(start_s + 0.72, "toe_off", "left"))
    summary = summarise(events)
    mean_s = (10 * 0.5 + 9 * 0.7) / 19
    assert (summary.contacts, summary.steps, summary.bouts) == (40, 38, 2)
    assert (summary.left_step_time_s, summary.right_step_time_s) == pytest.approx((0.7, 0.5))
    assert summary.cadence_per_min == pytest.approx(60 / mean_s)
    assert summary.variability_percent == pytest.approx(17.0, abs=0.05)
    assert summary.stance_percent == pytest.approx(60)
    sideless = summarise([GaitEvent(time_s, "contact") for time_s in times_of(events)])
    assert [summary.asymmetry_percent, sideless.asymmetry_percent] == pytest.approx([20 / mean_s] * 2)
