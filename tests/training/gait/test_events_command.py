import json

import numpy as np
import pytest

from tests.support import gait
from tests.support.command import volistep
from volistep_edge._recordings.writing import write_recording
from volistep_training._gait.openpose import read_openpose


def rows_of(path, kind, *options):
    result = volistep("gait", "events", path, "--kind", kind, *options)
    assert result.returncode == 0, result.stderr
    header, *rows = result.stdout.splitlines()
    assert header == "time_s,event,side"
    return [row.split(",") for row in rows]


def times(path, kind="accelerometer", *options):
    return [float(row[0]) for row in rows_of(path, kind, *options)]


def refusal(path, kind, *options):
    result = volistep("gait", "events", path, "--kind", kind, *options)
    assert (result.returncode, result.stdout) == (2, "")
    return result.stderr


def table(path, header, *columns, delimiter=","):
    np.savetxt(path, np.column_stack(columns), "%.15g", delimiter, header=header, comments="")
    return path


@pytest.fixture
def walk(data_dir):
    values = gait.lower_back(data_dir)["healthy1-straight1"][0]
    return np.arange(len(values)) / 100, values, gait.offline_strikes(values, 100)


def test_events_go_to_stdout_and_the_summary_to_stderr_and_a_plot(data_dir, tmp_path):
    result = volistep(
        "gait", "events", data_dir / gait.TREADMILL, "--kind", "force", "--plot", tmp_path / "a.svg"
    )
    assert result.stdout.count(",contact,left\n") == result.stdout.count(",toe_off,right\n") == 23
    assert "91.9 steps a minute" in result.stderr
    assert "Toe-off, right" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_json_of_the_ear_file_whose_name_gives_its_rate(data_dir):
    path = data_dir / "gait" / "ear" / "walk-50hz.csv"
    result = volistep("gait", "events", path, "--kind", "accelerometer", "--json")
    content = json.loads(result.stdout)
    assert content["summary"]["contacts"] == len(content["events"])
    assert content["summary"]["cadence_per_min"] == pytest.approx(103, abs=4)
    assert "sensors left, right" in result.stderr
    expected_s = gait.offline_strikes(gait.ears(data_dir)["right"], 50)
    assert times(path, "accelerometer", "--sensor", "right") == pytest.approx(expected_s, abs=0.002)


@pytest.mark.parametrize(
    ("header", "per_s", "per_g", "start_s"),
    [
        ("time_s,acc_x,acc_y,acc_z", 1, 9.81, 0),
        ("Time (ms),Accel X (mg),Accel Y (mg),Accel Z (mg)", 1000, 1000, 50),
        ("timestamp,x,y,z", 1000, 4096, 1.7e9),
        ("", 1, 1, 0),
    ],
)
def test_any_unit_gives_the_same_events_on_the_files_own_clock(walk, tmp_path, header, per_s, per_g, start_s):
    times_s, values, expected_s = walk
    path = table(tmp_path / "a.csv", header, (times_s + start_s) * per_s, values * per_g)
    assert np.subtract(times(path), start_s) == pytest.approx(expected_s, abs=0.002)


def test_lost_rows_blanks_and_a_pause_move_nothing(walk, tmp_path):
    times_s, values, expected_s = walk
    rows = (np.arange(len(values)) % 37 != 5) & ((times_s < 1) | (times_s > 2.5))
    values = values.copy()
    values[700] = np.nan
    path = table(tmp_path / "a.csv", "time_s,acc_x,acc_y,acc_z", times_s[rows], values[rows])
    assert times(path) == pytest.approx(expected_s, abs=0.01)


def test_a_headset_recording(walk, tmp_path):
    _, values, expected_s = walk
    write_recording(gait.headset(gait.on_eeg_clock(values, 100, 0, 0)), tmp_path / "a.bdf")
    assert times(tmp_path / "a.bdf")[-9:] == pytest.approx(expected_s[-9:], abs=0.015)
    write_recording(gait.headset(seconds=2), tmp_path / "b.bdf")
    assert "has no accelerometer" in refusal(tmp_path / "b.bdf", "accelerometer")


@pytest.mark.parametrize("rows", [2, 500])
def test_standing_still_gives_a_header_and_a_plot(tmp_path, rows):
    path = table(tmp_path / "$_$.csv", "time_s,acc_x,acc_y,acc_z", np.arange(rows) / 100, [[0, 0, 1]] * rows)
    assert rows_of(path, "accelerometer", *["--plot", tmp_path / "a.svg"] * (rows == 2)) == []


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time_s,right_n,left_n", [0, 18, 17]),
        ("Time,L1,L2,R1,R2,Total Force Left,Total Force Right", [0, 1, 2, 9, 10, 17, 18]),
        (",".join(["t", *(f"{side}{n}" for side in "LR" for n in range(8))]), range(17)),
        ("time,LeftFz,LeftFy,RightFz,RightFy", [0, 1, 17, 9, 18]),
    ],
)
def test_force_columns_are_found_by_their_headings(data_dir, tmp_path, header, columns):
    data = np.loadtxt(data_dir / "gait" / "insoles" / "JuPt01_01.txt", max_rows=600)
    expected = rows_of(table(tmp_path / "a.txt", "", data, delimiter="\t"), "force")
    assert len(expected) > 15
    assert rows_of(table(tmp_path / "b.csv", header, data[:, columns]), "force") == expected


def test_a_folder_of_frames_with_some_files_lost(data_dir, tmp_path):
    folder = gait.write_frames(gait.film(data_dir, faults=False)[:150], tmp_path / "frames")
    for number in (20, 21, 22, 70):
        (folder / f"cam1_{number:012}_keypoints.json").unlink()
    left_s = [float(row[0]) for row in rows_of(folder, "pose") if row[1:] == ["contact", "left"]]
    assert left_s == pytest.approx(gait.treadmill_events(data_dir)["contact", "left"][:4], abs=0.06)
    (folder / "cam2_0.json").write_text("{}")
    assert "are both frame 0" in refusal(folder, "pose")


def test_real_frames_of_people_who_do_not_walk(data_dir):
    folder = data_dir / "gait" / "openpose-not-walking"
    assert read_openpose(folder, "frames").skeleton == "BODY_25B"
    assert rows_of(folder, "pose") == []


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        ("", "force", "is empty"),
        ("acc_x,acc_y,acc_z\n0,0,1\n0,0,1\n", "accelerometer", "Give its rate with --rate"),
        ("time_s,acc_x,acc_y\n0,0,1\n0.01,0,1\n", "accelerometer", "--columns X,Y,Z"),
        ("time_s,x,y,z\n0.02,0,0,1\n0.01,0,0,1\n", "accelerometer", "goes back from 0.02 to 0.01"),
        ("time_s,x,y,z\n0,0,0,1\n2,0,0,1\n", "accelerometer", "give 0.5 Hz"),
        ("time_s,x,y,z\n0,0,0,1\n.01,0,0,1\n.02,0,0,1\n1e9,0,0,1\n", "accelerometer", "past the limit"),
        ("time_s,x,y,z\n0,0,0,1\n0.01,0,0,-1\n", "accelerometer", "Give --acceleration-unit"),
        ("time_s,a,b\n0,0,1\n0.01,0,1\n", "force", "--columns LEFT,RIGHT"),
        ("time_s,a,b\n0,0,1\n0.01,0,1\n", "markers", "is not a C3D file"),
        ("{", "pose", "is not JSON"),
        ('{"people": []}', "pose", "Give the folder"),
        ('[{"people": []}]', "pose", "shows nobody"),
        ('[{"people": [{"pose_keypoints_2d": [1, 2]}]}]', "pose", "in triples"),
        ('[{"people": [{"pose_keypoints_2d": [1, 2, 1]}]}]', "pose", "has 1 keypoints"),
    ],
)
def test_bad_files_are_refused_with_the_remedy(tmp_path, content, kind, message):
    (tmp_path / "a").write_text(content)
    assert message in refusal(tmp_path / "a", kind)


@pytest.mark.parametrize("size", [100, 3000, 1_000_000])
def test_a_cut_c3d_file_is_refused(data_dir, tmp_path, size):
    (tmp_path / "a.c3d").write_bytes((data_dir / gait.TREADMILL).read_bytes()[:size])
    assert "is cut short" in refusal(tmp_path / "a.c3d", "markers")


def test_a_plot_that_cannot_be_written_is_refused_before_anything_is_read(tmp_path):
    result = volistep("gait", "events", "absent.csv", "--kind", "force", "--plot", tmp_path / "no" / "a.png")
    assert (result.returncode, "Give --plot" in result.stderr) == (2, True), result.stderr
