import itertools

import pytest

from volistep_bridge._gait import SETTLE_MS, STEP_MS, Gait, Pose
from volistep_bridge._protocol import SPEEDS


def poses(gait, start_ms, end_ms):
    return [gait.pose(now_ms) for now_ms in range(start_ms, end_ms + 1, 2)]


def largest_jump_deg(series):
    return max(
        max(abs(a.left_deg - b.left_deg), abs(a.right_deg - b.right_deg))
        for a, b in itertools.pairwise(series)
    )


@pytest.mark.parametrize(("side", "other"), [("left", "right"), ("right", "left")])
def test_a_step_pushes_off_swings_and_stands(side, other):
    gait = Gait()
    gait.step(side, 0)
    series = poses(gait, 0, 800)
    phases = [phase for phase, _ in itertools.groupby(pose.phase for pose in series)]
    assert phases == ["pre-swing", "initial swing", "mid swing", "terminal swing", "settling", "standing"]
    assert -20 < min(getattr(pose, f"{side}_deg") for pose in series) < -10
    assert 8 < max(getattr(pose, f"{other}_deg") for pose in series) < 15
    assert (series[-1], gait.steps) == (Pose("standing"), 1)


@pytest.mark.parametrize("speed", SPEEDS)
@pytest.mark.parametrize("stop_ms", [0, 250, 498, 500, 580, 660, 1400])
def test_stop_finishes_the_step_smoothly_within_800_ms(speed, stop_ms):
    gait = Gait()
    gait.walk(speed, 0)
    series = poses(gait, 0, stop_ms)
    gait.stop(stop_ms)
    series += poses(gait, stop_ms, stop_ms + 800)
    assert series[-1] == Pose("standing")
    assert gait.steps == stop_ms // STEP_MS[speed] + 1
    assert largest_jump_deg(series) < 1


@pytest.mark.parametrize("halt_ms", [0, 180, 700])
def test_halt_gives_up_the_step(halt_ms):
    gait = Gait()
    gait.step("left", 0)
    series = [gait.pose(halt_ms)]
    gait.halt(halt_ms)
    series += poses(gait, halt_ms, halt_ms + SETTLE_MS)
    assert (series[-1], gait.steps) == (Pose("standing"), halt_ms // STEP_MS["low"])
    assert largest_jump_deg(series) < 1


def test_legs_alternate_and_a_new_speed_waits_for_the_next_step():
    gait = Gait()
    gait.walk("low", 0)
    gait.walk("high", 100)
    sides = [gait.pose(now_ms).side for now_ms in (659, 660, 1159, 1160)]
    assert sides == ["left", "right", "right", "left"]


@pytest.mark.parametrize("is_jammed_before", [True, False])
def test_only_a_halt_frees_a_jam(is_jammed_before):
    gait = Gait()
    if is_jammed_before:
        gait.jam(0)
    gait.walk("low", 0)
    if not is_jammed_before:
        gait.jam(200)
    gait.stop(300)
    assert gait.pose(300) == gait.pose(9000) != Pose("standing")
    gait.halt(9000)
    gait.step("left", 9100)
    assert (gait.pose(9900), gait.steps) == (Pose("standing"), 1)
