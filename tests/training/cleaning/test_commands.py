"""`train --clean` and `volistep cleaning`, on the simulated wearer with the artefacts of real walks."""

import json
from dataclasses import replace

import pytest

from tests.support.command import volistep
from tests.support.walking_eeg import contact_events, only_between, steady_walk, while_walking
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.menu_calibration import simulate_menu_calibration
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_edge._simulation.wearer import simulate_recording
from volistep_training._cleaning.comparison import Outcome, recommend


def write_walk(data_dir, path, *, size=3, seed=0, change=lambda raw, walk: raw):
    eeg = simulate_recording(trials=8, seed=seed, channels=("C3", "Cz", "C4"), rate_hz=125)
    walk = steady_walk(data_dir, eeg.duration_s, 125, seed)
    write_recording(change(while_walking(eeg, walk, size=size, seed=seed), walk), path)
    return path


@pytest.fixture(scope="module")
def walk_file(data_dir, tmp_path_factory):
    return write_walk(data_dir, tmp_path_factory.mktemp("cleaning") / "walk.bdf")


def succeed(*words):
    finished = volistep(*words)
    assert finished.returncode == 0, finished.stderr
    return finished


@pytest.mark.parametrize(("method", "is_live"), [("template-lms", True), ("template", False)])
def test_a_trained_model_keeps_its_method_and_knows_its_own_recording(walk_file, tmp_path, method, is_live):
    model = tmp_path / "model.onnx"
    trained = succeed("train", walk_file, "-o", model, "--pipeline", "csp-lda", "--clean", method)
    assert ("cannot be used live" in trained.stderr) != is_live
    assert json.loads(succeed("info", model, "--json").stdout)["cleaning"] == method
    scores = json.loads(succeed("evaluate", model, walk_file, "--json").stdout)
    assert scores["auc"] > 0.6
    assert not scores["held_out"]


def test_the_comparison_reports_both_measures(walk_file):
    words = ("cleaning", walk_file, "--pipeline", "csp-lda", "--methods", "accelerometer-rls", "--json")
    plain, cleaned = json.loads(succeed(*words).stdout)["methods"]
    assert cleaned["harmonics_fall"] == pytest.approx(1 - cleaned["harmonics_uv"] / plain["harmonics_uv"])
    assert cleaned["harmonics_fall"] > 0.6
    assert cleaned["auc_change"] == pytest.approx(cleaned["auc"] - plain["auc"])
    assert 0 < cleaned["auc_margin"] < 0.3


def test_a_p300_model_is_cleaned_in_training_and_in_evaluation(data_dir, tmp_path):
    for seed in (0, 1):
        eeg = simulate_menu_calibration(menus=4, seed=seed, channels=("Cz", "Pz"), rate_hz=125)
        walk = steady_walk(data_dir, eeg.duration_s, 125, seed)
        write_recording(while_walking(eeg, walk, size=4, seed=seed), tmp_path / f"{seed}.bdf")
    aucs = []
    for options in ((), ("--clean", "accelerometer-rls")):
        model = tmp_path / f"{len(options)}.onnx"
        succeed("train", tmp_path / "0.bdf", "-o", model, "--keep-bad-channels", *options)
        aucs.append(json.loads(succeed("evaluate", model, tmp_path / "1.bdf", "--json").stdout)["auc"])
    assert aucs[1] > aucs[0]
    compared = json.loads(succeed("cleaning", tmp_path / "0.bdf", "--methods", "template", "--json").stdout)
    assert compared["methods"][1]["auc_margin"] > 0


def test_a_heel_strike_model_is_cleaned_and_compared(tmp_path):
    walk = simulate_paced_walk(
        blocks=4, seed=1, channels=("C3", "Cz", "C4"), rate_hz=125, block_steps=(10, 14)
    )
    write_recording(walk, path := tmp_path / "paced.bdf")
    succeed("train", path, "-o", tmp_path / "pace.onnx", "--pipeline", "contact-rcsp", "--clean", "template")
    assert "template, so not for live use" in succeed("info", tmp_path / "pace.onnx").stdout
    words = ("cleaning", path, "--pipeline", "contact-rcsp", "--methods", "template", "--json")
    assert json.loads(succeed(*words).stdout)["methods"][1]["auc_margin"] > 0


def test_without_labels_or_an_accelerometer_it_does_what_it_can(data_dir, tmp_path):
    def marked(raw, walk):
        info = replace(raw.info, has_accelerometer=False)
        return replace(raw, info=info, acceleration_g=None, events=contact_events(walk))

    path = write_walk(data_dir, tmp_path / "marked.bdf", change=marked)
    lines = succeed("cleaning", path, "--methods", "past-template,template").stdout.splitlines()
    assert lines[0].split() == ["Method", "Live", "Harmonics", "Fall"]
    assert int(lines[3].split()[-1].rstrip("%")) > 70
    assert "past-template was not scored" in lines[-2]
    assert lines[-1].startswith("Leave cleaning off: without labelled trials")


def test_bad_input_is_refused(data_dir, walk_file, tmp_path):
    def standing(raw, walk):
        return while_walking(raw, only_between(walk, 0, 0), size=0)

    still = write_walk(data_dir, tmp_path / "still.bdf", size=0, change=standing)
    write_recording(simulate_recording(trials=6, seed=0), tmp_path / "bare.bdf")
    for words, message in (
        (("cleaning", still), "nothing to clean"),
        (("cleaning", walk_file, "--methods", "soap"), "'soap' is no cleaning method"),
        (
            ("train", tmp_path / "bare.bdf", "-o", tmp_path / "m.onnx", "--clean", "template-rls"),
            "no accelerom",
        ),
    ):
        refused = volistep(*words)
        assert refused.returncode == 2
        assert message in refused.stderr


@pytest.mark.parametrize(
    ("change", "chosen", "reason"),
    [
        ({}, "template-rls", "Train with --clean template-rls"),
        ({"auc_margin": 0.06}, "none", "no method measurably"),
        ({"auc_change": 0.005, "auc_margin": 0.001}, "none", "no method measurably"),
        ({"false_starts": 3}, "none", "the false starts too"),
        ({"live": False}, "none", "reads later samples"),
    ],
)
def test_cleaning_is_advised_only_where_it_measurably_helps(change, chosen, reason):
    better = Outcome("template-rls", True, 10, 0.9, 0.75, 0.05, 0.03, 9, 2)
    method, advice = recommend(
        [Outcome("none", True, 100, auc=0.7, false_starts=2), replace(better, **change)]
    )
    assert method == chosen
    assert reason in advice
