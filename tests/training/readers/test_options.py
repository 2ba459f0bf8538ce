"""The reading options, through the commands that share them."""

import argparse
import io
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from tests.support.command import volistep
from tests.support.tables import microvolts, table_text
from volistep_edge._channels import find_channels
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_training._cli.labelled_input import add_labelled_arguments, read_labelled
from volistep_training._fitting.labelling import find_trials

CHANNELS = ["C3", "Cz", "C4", "Pz"]
FEET = ("--events", "T0=idle,T2=walk")


@pytest.fixture(scope="module")
def model(eegmmidb, tmp_path_factory):
    """Trained on an EDF at 160 Hz, and on a bare table of another run at 256 Hz with its own labels."""
    folder = tmp_path_factory.mktemp("options")
    run = read_recording(eegmmidb / "S004R10.edf")
    columns = find_channels(CHANNELS, run.info.channels, where="")
    faster_uv = (
        np.fft.irfft(np.fft.rfft(microvolts(run)[:, columns], axis=0), len(run.counts) * 8 // 5, axis=0) * 1.6
    )
    (folder / "fast.csv").write_text(table_text(dict(zip(CHANNELS, faster_uv.round(2).T, strict=True))))
    cues = {
        "onset": [event.onset_s for event in run.events],
        "trial_type": [f"x{e.label}" for e in run.events],
    }
    (folder / "fast_events.tsv").write_text(table_text(cues, "\t"))
    result = volistep(
        *("train", eegmmidb / "S004R06.edf", folder / "fast.csv", "-o", folder / "a.onnx", *FEET),
        *("--events-for", "*.csv", "xT0=idle,xT2=walk", "--rate", 256, "--channels", ",".join(CHANNELS)),
    )
    assert result.returncode == 0, result.stderr
    assert "--rate does not apply" in result.stderr
    return folder / "a.onnx"


def probabilities(*words):
    return np.loadtxt(
        io.StringIO(volistep("decode", *words).stdout), delimiter=",", skiprows=1, usecols=(0, 2)
    )


def test_a_table_in_volts_on_an_offset_decodes_as_the_edf(model, eegmmidb, tmp_path):
    run = read_recording(eegmmidb / "S004R14.edf")
    values_v = (microvolts(run)[:4800, find_channels(CHANNELS, run.info.channels, where="")] + 200_000) / 1e6
    (tmp_path / "a.txt").write_text(table_text(dict(enumerate(values_v.T)), ";", header=False))
    rows = probabilities(model, tmp_path / "a.txt", "--rate", 160, "--channel-names", ",".join(CHANNELS))
    assert len(rows) > 100
    np.testing.assert_allclose(rows, probabilities(model, eegmmidb / "S004R14.edf")[: len(rows)], atol=1e-4)
    assert "--channel-names" in volistep("decode", model, tmp_path / "a.txt", "--rate", 160).stderr


def test_each_file_is_scored_under_its_own_map(model, eegmmidb):
    def scores(*words):
        runs = json.loads(volistep("evaluate", model, *words, "--json").stdout)["runs"]
        return [(run["recording"], run["auc"]) for run in runs]

    feet, fists = eegmmidb / "S004R14.edf", eegmmidb / "S004R04.edf"
    together = scores(feet, fists, *FEET, "--events-for", "*R04.edf", "T0=idle,T1=walk")
    assert together == scores(feet, *FEET) + scores(fists, "--events", "T0=idle,T1=walk")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--events-for", "*R99.edf", "T0=idle"], "matches no recording"),
        (["--events-for", "*.edf", "T0=idle", "--events-for", "*R04.edf", "T1=idle"], "two maps"),
        (["--events-file", "cues.tsv"], "Put {stem}"),
        (["--events", "cues.tsv"], "--events-file"),
        (["--unit", "amps"], "not uV, mV"),
        (["--encoding", "klingon"], "not an encoding"),
        (["--label-pattern", "("], "not a regular expression"),
    ],
)
def test_bad_options_are_refused(model, eegmmidb, words, complaint):
    result = volistep("evaluate", model, eegmmidb / "S004R14.edf", eegmmidb / "S004R04.edf", *words)
    assert (result.returncode, complaint in result.stderr) == (2, True)


@pytest.mark.parametrize("action", ["report", "phase"])
def test_one_events_file_cannot_serve_several_walks(action, tmp_path):
    output = tmp_path / "walks.html"
    result = volistep("gait", action, "a.bdf", "b.bdf", "-o", output, "--events-file", "steps.tsv")
    assert (result.returncode, "Put {stem}" in result.stderr) == (2, True), result.stderr


def test_a_files_own_map_keeps_what_training_reads_beside_the_classes(tmp_path):
    labels = ("rest", "idle/blink", "idle/jaw", "assisted-walking", "contact/left", "left")
    events = tuple(Event(3 * place, 2, label) for place, label in enumerate(labels))
    write_recording(replace(simulate_recording(trials=2, seed=0), events=events), tmp_path / "a.bdf")
    add_labelled_arguments(parser := argparse.ArgumentParser())
    words = [str(tmp_path / "a.bdf"), "--events-for", "a.bdf", "rest=idle,idle/blink=idle"]
    recordings, event_map = read_labelled(parser.parse_args(words))
    trials = [(trial.onset_s, trial.usual) for trial in find_trials(recordings, event_map)]
    assert trials == [(0, True), (3, False)]
    assert {*events[3:5]} <= {*recordings[0].events}


def test_a_bids_events_file_is_found(eegmmidb, tmp_path):
    shutil.copy(eegmmidb / "S004R04.edf", tmp_path / "sub-1_task-a_eeg.edf")
    (tmp_path / "sub-1_task-a_events.tsv").write_text("onset\tduration\ttrial_type\n2\tn/a\twalk\n")
    assert read_recording(tmp_path / "sub-1_task-a_eeg.edf").events == (Event(2, 0, "walk"),)
