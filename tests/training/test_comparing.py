"""`volistep evaluate --compare` and `volistep channels`."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from pyriemann.channelselection import ElectrodeSelection

from tests.support.command import volistep, volistep_process
from volistep_edge._errors import InputError
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_training._comparing import electrode_curve, jobs
from volistep_training._comparing.electrode_curve import rank_channels, trace_curve
from volistep_training._comparing.grouping import make_splits
from volistep_training._fitting.windows import Trial

CHANNELS = ("Fz", "Cz", "PO7", "Oz")


def simulate(seed, person=0, trials=6):
    return simulate_recording(trials=trials, seed=seed, person=person, rate_hz=100, channels=CHANNELS)


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder, written = tmp_path_factory.mktemp("study"), []
    for seed, name in enumerate(["ann/monday.bdf", "ann/friday.bdf", "bob/monday.bdf", "bob/friday.bdf"]):
        written.append(folder / name)
        written[-1].parent.mkdir(exist_ok=True)
        write_recording(simulate(seed, person=seed // 2), written[-1])
    return written


@pytest.mark.parametrize(
    ("names", "across", "patterns", "expected"),
    [
        ("a.edf b.edf c.edf", "runs", (), "12|0 02|1 01|2"),
        ("S001R06 S001R10 S002R06 S002R10", "runs", (), "1|0 0|1 3|2 2|3"),
        ("S001R06 S001R10 S002R06", "people", (), "2|01 01|2"),
        ("S01_a s01_b S02_a", "people", (), "2|01 01|2"),
        ("ann/1 ann/2 bob/1", "people", (), "2|01 01|2"),
        ("ann/mon/1 ann/mon/2 ann/tue/1", "days", (), "2|01 01|2"),
        ("ann/mon/1 ann/tue/1 bob/mon/1 bob/tue/1", "days", (), "1|0 0|1 3|2 2|3"),
        ("ann/day1 ann/day2 bob/day1 bob/day2", "days", (), "1|0 0|1 3|2 2|3"),
        ("sub-1_ses-a_run-1 sub-1_ses-a_run-2 sub-1_ses-b", "days", (), "2|01 01|2"),
        ("2026-03-14_0900 2026-03-14_1500 2026-03-15_0900", "days", (), "2|01 01|2"),
        ("1-ann 2-ann 1-bob", "people", (r"\d-(\w+)$",), "2|01 01|2"),
        ("mon_1 mon_2 tue_1", "days", (None, "mon_|tue_"), "2|01 01|2"),
    ],
)
def test_people_and_days_are_read_from_paths(names, across, patterns, expected):
    splits = make_splits([f"/data/{name}" for name in names.split()], across, *patterns)
    sides = ["|".join("".join(map(str, side)) for side in (each.training, each.tests)) for each in splits]
    assert " ".join(sides) == expected


@pytest.mark.parametrize(
    ("across", "patterns", "complaint"),
    [
        ("people", (), "seem to be of one person"),
        ("days", (), "two or more days of each person"),
        ("runs", ("[ab]$",), "there is one of a, b"),
        ("runs", ("a$",), "finds nothing in b"),
        ("days", (None, "("), "not a regular expression"),
    ],
)
def test_paths_that_cannot_be_split_are_refused(across, patterns, complaint):
    with pytest.raises(InputError, match=complaint):
        make_splits(["a", "b"], across, *patterns)


def test_a_comparison_in_parallel_gives_what_train_and_evaluate_give(paths, tmp_path):
    words = ("evaluate", "--compare", "composite-rcsp-lda", *paths, "--jobs", 2, "--json")
    with volistep_process(*words) as process:
        stdout, stderr = process.communicate()
    assert "4/4" in stderr
    split = json.loads(stdout)["pipelines"][0]["splits"][0]
    assert (split["person"], split["trained_on"], split["tested_on"]) == (
        "ann",
        [str(paths[1])],
        [str(paths[0])],
    )
    model = tmp_path / "ann.onnx"
    volistep("train", paths[1], "-o", model, "--pipeline", "composite-rcsp-lda", "--others", *paths[2:])
    alone = json.loads(volistep("evaluate", model, paths[0], "--json").stdout)
    for name in ("auc", "hits", "false_starts", "start_delay_s", "decisions"):
        assert split[name] == pytest.approx(alone[name])


def test_across_people_there_is_a_table_and_a_report(paths, tmp_path):
    report = tmp_path / "people.html"
    result = volistep(
        "evaluate", "--compare", "csp-lda", "--across", "people", *paths, "--jobs", 1, "--report", report
    )
    assert [line.split()[0] for line in result.stdout.splitlines() if line] == [
        "Across",
        "Pipeline",
        "csp-lda",
        "AUC",
        "ann",
        "bob",
    ]
    assert "/24)" in result.stdout
    assert '<th scope="row">bob</th>' in report.read_text()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("--compare", "magic"), "no pipeline 'magic'"),
        (("--compare", "generic-rcsp-lda"), "Give some with --others"),
        (("--compare", "csp-lda", "--day", "x"), "Add --across days"),
        (("--compare", "csp-lda", "--jobs", "0"), "whole number from 1"),
        (("--across", "days"), "belongs to --compare"),
    ],
)
def test_senseless_comparisons_are_refused(paths, options, complaint):
    result = volistep("evaluate", *paths[:2], *options)
    assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr


def test_one_recording_under_two_people_is_refused(paths, tmp_path):
    copy = shutil.copy(paths[0], tmp_path)
    result = volistep("evaluate", "--compare", "csp-lda", "--across", "people", paths[0], copy)
    assert "hold the same EEG" in result.stderr


def test_the_ranking_is_pyriemanns():
    roots = np.random.default_rng(0).standard_normal((2, 7, 20))
    means = roots @ roots.swapaxes(1, 2)
    ranking = rank_channels(means[:, None])
    for count in (2, 4, 6):
        assert set(ranking[:count]) == set(ElectrodeSelection(count).fit(means, np.arange(2)).subelec_)


def test_channels_finds_the_electrode_over_the_feet(paths, tmp_path):
    report = tmp_path / "curve.html"
    result = volistep(
        "channels",
        *paths[:2],
        "--pipeline",
        "csp-lda",
        "--counts",
        "1,4",
        "--jobs",
        1,
        "--json",
        "--report",
        report,
    )
    curve = json.loads(result.stdout)
    assert (curve["ranking"][0], [point["count"] for point in curve["curve"]]) == ("Cz", [1, 4])
    assert [point["imagery_periods"] for point in curve["curve"]] == [12, 12]
    assert "How many electrodes" in report.read_text()
    assert "asks for 5 electrodes, of 4" in volistep("channels", paths[0], "--counts", "5").stderr


def test_a_held_out_run_has_no_say_in_its_folds_electrodes():
    first, second = simulate(0), simulate(1)
    moved = replace(second, counts=second.counts[:, ::-1])  # Cz's signal now lies at PO7
    curve = trace_curve([first, moved], None, "csp-lda", counts=[1], workers=1)
    (point,) = curve.points
    assert "away from the motor cortex" in curve.warnings[0]
    assert replace(curve, points=[replace(point, channels=("Cz", "Oz"))]).warnings == []
    for chosen, run in zip(point.fold_channels, (moved, first), strict=True):
        trials = [Trial(0, period) for period in run.events]
        assert chosen == electrode_curve._Ranker([run], trials, CHANNELS).rank(range(len(trials)))[:1]
    assert len(set(point.fold_channels)) == 2


def test_within_one_run_no_tested_sample_can_be_trained_on(monkeypatch):
    planned = []

    def watch(each, *options):
        planned.extend(each)
        return jobs.run_jobs(each, *options)

    monkeypatch.setattr(electrode_curve, "run_jobs", watch)
    recording = simulate(0, trials=10)
    curve = trace_curve([recording], None, "csp-lda", counts=[1], workers=1)
    assert (curve.split, tuple(curve.points[0].tallies[0].periods)) == ("blocks", recording.events)
    for job in planned:
        for period in job.tests[0].events:
            assert period not in job.training[0].events
            assert job.training[0].gaps[round(period.onset_s * 100) :][:500].all()
