"""`volistep train` and `volistep evaluate`, on real EEG."""

import json
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.support.command import volistep
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import read_model
from volistep_training._export import converters

FEET = ("--events", "T0=idle,T2=walk")
UNICORN = ("--channels", "unicorn")


def succeed(*words):
    result = volistep(*words)
    assert result.returncode == 0, result.stderr
    return result


def evaluate(*words):
    return json.loads(succeed("evaluate", *words, "--json").stdout)


def assert_refused(result, complaint, status=2):
    assert (result.returncode, result.stdout) == (status, "")
    assert complaint in result.stderr


@pytest.fixture(scope="module")
def runs(eegmmidb):
    return [eegmmidb / f"S004R{run:02}.edf" for run in (6, 10, 14)]


@pytest.fixture(scope="module")
def training(runs, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "wearer.onnx"
    return path, succeed("train", *runs[:2], "-o", path, *FEET, *UNICORN)


@pytest.fixture
def model(training):
    return training[0]


def test_the_textbook_pipeline_has_its_known_auc_on_imagined_feet(eegmmidb, tmp_path):
    path, results = tmp_path / "textbook.onnx", []
    for person, numbers in {1: (6, 10, 14), 3: (6, 10), 4: (6, 10, 14)}.items():
        files = [eegmmidb / f"S{person:03}R{number:02}.edf" for number in numbers]
        for test in files:
            others = [file for file in files if file != test]
            succeed("train", *others, "-o", path, *FEET, *UNICORN, "--pipeline", "csp-lda")
            results.append(evaluate(path, test, *FEET))
    assert all(result["held_out"] for result in results)
    assert sum(result["imagery_periods"] for result in results) == 63
    assert np.mean([result["auc"] for result in results]) == pytest.approx(0.829, abs=0.03)
    assert sum(result["doubtful_decisions"] for result in results) < 0.03 * sum(
        result["decisions"] for result in results
    )


def test_train_prints_and_stores_its_scores_but_no_path(training, runs):
    path, result = training
    record = read_model(path).spec.training
    scores = record["cross_validation"]
    assert (record["pipeline"], record["trials"], scores["split"]) == (
        "tangent-space",
        {"idle": 30, "walk": 15},
        "runs",
    )
    assert [entry["name"] for entry in record["recordings"]] == ["S004R06.edf", "S004R10.edf"]
    assert record["export_difference"] < 1e-5
    assert runs[0].parent.name.encode() not in path.read_bytes()
    overall, verdict = result.stdout.splitlines()[-2:]
    assert verdict == record["verdict_text"]
    for text in (
        "Overall",
        f"{scores['auc']:.3f}",
        f"({scores['hits']}/15)",
        f"({scores['false_starts']} in",
    ):
        assert text in overall


@pytest.mark.parametrize("mode", ["continuous", "switch"])
def test_evaluate_counts_the_starts_that_decode_shows(model, runs, mode):
    rows = [
        line.split(",") for line in succeed("decode", model, runs[2], "--mode", mode).stdout.splitlines()[1:]
    ]
    before = ["stand", *(row[3] for row in rows)]
    starts_s = [float(row[0]) for row, state in zip(rows, before, strict=False) if state == "stand" != row[3]]
    hits = false_starts = 0
    for event in read_recording(runs[2]).events:
        offsets_s = np.round(np.array(starts_s) - event.onset_s, 3)
        if event.label == "T2":
            hits += any((offsets_s > 0) & (offsets_s <= event.duration_s + 1))
        elif event.label == "T0":
            false_starts += sum((offsets_s > 1) & (offsets_s <= event.duration_s))
    result = evaluate(model, runs[2], *FEET, "--mode", mode)
    assert (result["mode"], result["hits"], result["false_starts"]) == (mode, hits, false_starts)
    assert hits > 5


def test_a_training_run_is_flagged_even_in_another_format_and_channel_order(model, runs, tmp_path):
    original, copy = read_recording(runs[0]), tmp_path / "new day.bdf"
    info = original.info
    reversed_info = replace(info, channels=info.channels[::-1])
    write_recording(replace(original, info=reversed_info, counts=original.counts[:, ::-1]), copy)
    result = succeed("evaluate", model, copy, runs[2], *FEET)
    assert f"NOT HELD OUT: {model} was trained on {copy}" in result.stderr
    assert ["NOT HELD OUT" in line for line in result.stdout.splitlines()[1:]] == [True, False, True]
    scores = evaluate(model, copy, runs[2], *FEET)
    assert [scores["held_out"], *(run["held_out"] for run in scores["runs"])] == [False, False, True]


def test_a_run_of_rest_has_nulls(model, eegmmidb):
    result = evaluate(model, eegmmidb / "S001R01.edf", "--events", "T0=idle")
    assert (result["auc"], result["hit_rate"], result["start_delay_s"]) == (None, None, None)
    assert result["idle_minutes"] == pytest.approx(1, abs=0.02)


def test_left_against_right_trains_on_all_channels_and_cannot_drive(eegmmidb, tmp_path):
    path, events = tmp_path / "fists.onnx", ("--events", "T1=left,T2=right")
    first, second, third = (eegmmidb / f"S007R{run:02}.edf" for run in (4, 8, 12))
    result = succeed("train", first, second, "-o", path, *events)
    assert "cannot drive an orthosis" in result.stderr
    assert "Accuracy" in result.stdout
    assert len(read_model(path).spec.windowing.channels) == 16
    scores = evaluate(path, third, *events)
    assert (scores["accuracy"] > 0.7, scores["auc"] > 0.7, scores["hit_rate"]) == (True, True, None)
    assert_refused(volistep("evaluate", path, third, *FEET), "tells apart left, right")


def test_recordings_labelled_with_classes_need_no_map(tmp_path):
    recording, path = tmp_path / "session.bdf", tmp_path / "wearer.onnx"
    write_recording(simulate_recording(trials=5, seed=0), recording)
    assert "blocks of whole trials" in succeed("train", recording, "-o", path).stdout
    assert evaluate(path, recording)["imagery_periods"] == 5


def test_an_unfaithful_export_is_refused_and_the_old_model_kept(runs, model, tmp_path, monkeypatch):
    path = shutil.copy(model, tmp_path / "wearer.onnx")
    monkeypatch.setattr(converters, "POWER_FLOOR", 0.01)
    result = volistep("train", *runs[:2], "-o", path, *FEET, *UNICORN, "--pipeline", "rcsp-lda")
    assert_refused(result, "differs from the fitted pipeline", status=1)
    assert path.read_bytes() == model.read_bytes()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ((*FEET, "--channels", "Cz,Nose"), "lacks the channel Nose. It has FC5,"),
        (("--events", "T0=idle,T9=walk"), "T0, T1, T2"),
        ((), "--events T0=idle,T2=walk"),
        (("--events", "T1=walk,T2=walk"), "two or more of the classes"),
        (("--events", "T1=run,T2=idle"), "idle, walk, left, right"),
        ((*FEET, "--pipeline", "magic"), "rcsp-lda"),
    ],
)
def test_bad_options_say_what_there_is(runs, tmp_path, options, complaint):
    assert_refused(volistep("train", runs[0], "-o", tmp_path / "wearer.onnx", *options), complaint)
    assert not list(tmp_path.iterdir())


def test_one_recording_under_two_names_is_refused(runs, model, tmp_path):
    copy = shutil.copy(runs[2], tmp_path / "tuesday.edf")
    assert_refused(volistep("train", runs[2], copy, "-o", tmp_path / "m.onnx", *FEET), "hold the same EEG")
    assert_refused(volistep("evaluate", model, runs[2], copy, *FEET), "hold the same EEG")


@pytest.mark.parametrize(
    ("output", "complaint"),
    [
        (".", "is a folder"),
        ("", "is a folder"),
        ("new/", "is a folder"),
        ("missing/wearer.onnx", "No such file or directory"),
        ("session/wearer.onnx", "Not a directory"),
        ("x" * 300, "too long"),
        ("session", "is one of the recordings"),
        ("link.onnx", "is one of the recordings"),
        ("other.EDF", "named like a recording"),
    ],
    ids=lambda text: text[:20],
)
def test_a_senseless_output_is_refused_before_anything_is_read(tmp_path, monkeypatch, output, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "session").write_bytes(b"EEG")
    (tmp_path / "link.onnx").symlink_to("session")
    assert_refused(volistep("train", "session", "-o", output), complaint)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link.onnx", "session"]


def test_without_the_extra_train_says_how_to_get_it_and_evaluate_works(model, runs, tmp_path, monkeypatch):
    for name in ("onnx", "scipy", "skl2onnx", "sklearn"):
        monkeypatch.setitem(sys.modules, name, None)
    for name in [name for name in sys.modules if name.startswith("volistep_training._scoring.")]:
        monkeypatch.delitem(sys.modules, name)
    assert_refused(volistep("train", runs[0], "-o", tmp_path / "m.onnx", *FEET), "needs the 'train' extra")
    assert evaluate(model, runs[2], *FEET)["auc"] > 0.8
