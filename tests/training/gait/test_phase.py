"""The gait-phase LSTM, on the simulated wearer."""

import csv
import importlib.util
import json
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support.command import volistep
from volistep_edge._errors import InputError, RunError
from volistep_edge._gait.phase import PhaseReporter
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_edge._stream import Block
from volistep_models._file import read_model
from volistep_training._phase.blocks import cut_examples, deal_blocks, fit_whitening
from volistep_training._phase.frames import design_windowing
from volistep_training._phase.labels import CLASSES, UNKNOWN, phase_of_samples
from volistep_training._phase.scores import score_phases

CHANNELS = ("C3", "C4", "CP1", "CP2")
RATE_HZ = 125.0


def walk(*, gait, seed=1, blocks=3):
    strengths = Strengths(response=0, gait=gait, artefacts=0)
    return simulate_paced_walk(
        blocks=blocks, seed=seed, channels=CHANNELS, rate_hz=RATE_HZ, strengths=strengths
    )


def train(folder, recording):
    write_recording(recording, folder / "walk.bdf")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("volistep_training._phase.network.MOST_EPOCHS", 8)
        return volistep("gait", "phase", folder / "walk.bdf", "-o", folder / "phase.onnx", "--json")


@pytest.fixture(scope="module")
def planted():
    return walk(gait=3)


@pytest.fixture(scope="module")
def trained(tmp_path_factory, planted):
    folder = tmp_path_factory.mktemp("phase")
    result = train(folder, planted)
    assert result.returncode == 0, result.stderr
    write_recording(walk(gait=3, seed=2, blocks=1), folder / "later.bdf")
    return folder, json.loads(result.stdout)


def test_a_planted_phase_is_recovered_and_exported_faithfully(trained):
    _, record = trained
    assert record["verdict"] == "above chance"
    assert record["test"]["lstm"]["balanced_accuracy"] > 0.65
    assert record["test"]["linear"]["balanced_accuracy"] > 0.65
    assert record["export_difference"] <= 1e-4
    assert any("movement alone scores" in warning for warning in record["warnings"])


def test_without_it_both_decoders_fall_to_chance_and_the_model_is_refused(tmp_path):
    record = json.loads(train(tmp_path, walk(gait=0)).stdout)
    assert record["verdict"] == "chance"
    for name in ("lstm", "linear"):
        assert record["test"][name]["balanced_accuracy"] == pytest.approx(1 / 3, abs=0.08)
    assert record["test"]["accelerometer"]["balanced_accuracy"] > 0.8
    model = read_model(tmp_path / "phase.onnx")
    with pytest.raises(InputError, match="no better than chance"):
        PhaseReporter(model)
    PhaseReporter(model, allow_chance=True)


def test_the_alignment_is_doubted_only_if_the_linear_baseline_fails_too():
    from volistep_training._phase.training import _warnings

    truth, blocks = np.tile(np.repeat([2, 0, 2, 1], [3, 9, 3, 9]), 42), np.repeat(np.arange(6), 168)
    right, constant = (score_phases(truth, named, blocks) for named in (truth, np.zeros_like(truth)))
    (both_fail,) = _warnings({"lstm": constant, "linear": constant})
    (lstm_fails,) = _warnings({"lstm": constant, "linear": right})
    assert both_fail.endswith("Check the alignment.")
    assert lstm_fails.endswith("More walking may help.")
    assert "alignment" not in lstm_fails


def test_the_runtimes_chain_scores_as_the_host_did_on_the_test_windows(trained):
    folder, record = trained
    recording, windowing = read_recording(str(folder / "walk.bdf")), design_windowing(CHANNELS, RATE_HZ)
    blocks = deal_blocks([recording], 0)
    examples = cut_examples([recording], blocks, windowing, fit_whitening([recording], blocks, windowing))
    rows = list(
        csv.DictReader(volistep("decode", folder / "phase.onnx", folder / "walk.bdf").stdout.splitlines())
    )
    named = {
        round(float(row["time_s"]) * RATE_HZ): np.argmax([float(row[f"p_{name}"]) for name in CLASSES])
        for row in rows
    }
    tested = np.array([blocks[block].part == "test" for block in examples.blocks])
    answers = np.array([named[end] for end in examples.ends[tested]])
    scores = score_phases(examples.labels[tested], answers, examples.blocks[tested])
    assert scores.confusion == record["test"]["lstm"]["confusion"]
    assert {row["state"] for row in rows} == {""}


def test_a_map_of_events_is_refused_not_ignored(trained):
    folder, _ = trained
    result = volistep("evaluate", folder / "phase.onnx", folder / "later.bdf", "--events-for", "*", "a=idle")
    assert (result.returncode, "--events-for does not apply" in result.stderr) == (2, True)


def test_live_reports_are_the_rows_of_decode(trained):
    folder, _ = trained
    recording = read_recording(str(folder / "later.bdf"))
    reporter = PhaseReporter(read_model(folder / "phase.onnx"), clock=lambda: 0.0)
    reporter.open(recording.info)
    pieces = [slice(start, start + 5) for start in range(0, len(recording.counts), 5)]
    blocks = [Block(recording.counts[piece], 0.0, 0.0, recording.gaps[piece]) for piece in pieces]
    reports = [report.fields for block in blocks for report in reporter.feed(block)]
    rows = list(
        csv.DictReader(volistep("decode", folder / "phase.onnx", folder / "later.bdf").stdout.splitlines())
    )
    assert len(reports) == len(rows) > 500
    for key in ("time_s", *(f"p_{name}" for name in CLASSES)):
        np.testing.assert_allclose([it[key] for it in reports], [float(row[key]) for row in rows], atol=1e-4)
    assert [it["doubt"] for it in reports] == [row["doubt"] for row in rows]


def test_evaluate_scores_another_walk_and_flags_the_training_one(trained):
    folder, _ = trained
    result = volistep("evaluate", folder / "phase.onnx", folder / "later.bdf", folder / "walk.bdf", "--json")
    later, seen = json.loads(result.stdout)["runs"]
    assert (later["held_out"], seen["held_out"]) == (True, False)
    assert later["balanced_accuracy"] > 0.65
    assert "Overall" in volistep("evaluate", folder / "phase.onnx", folder / "later.bdf").stdout


def test_no_sample_is_read_on_two_sides_of_the_split(planted):
    blocks, windowing = deal_blocks([planted], 0), design_windowing(CHANNELS, RATE_HZ)
    whitening = fit_whitening([planted], blocks, windowing)
    examples = cut_examples([planted], blocks, windowing, whitening)
    read = {part: np.zeros(len(planted.counts), bool) for part in ("training", "validation", "test")}
    for end, block in zip(examples.ends, examples.blocks, strict=True):
        read[blocks[block].part][end - windowing.window_samples - round(0.2 * RATE_HZ) : end] = True
    assert sum(read.values()).max() == 1
    shares = np.array([each.sum() for each in read.values()]) / sum(read.values()).sum()
    np.testing.assert_allclose(shares, [0.7, 0.1, 0.2], atol=0.08)

    changed = planted.counts.copy()
    changed[read["test"] | read["validation"], 0] = changed[read["test"] | read["validation"], 0] + 20 * (
        np.arange((read["test"] | read["validation"]).sum()) % 5
    )
    np.testing.assert_allclose(
        fit_whitening([replace(planted, counts=changed)], blocks, windowing), whitening, atol=1e-4
    )


def test_a_missed_event_or_a_pause_has_no_phase(planted):
    labels = [
        "contact/left",
        "toe_off/right",
        "contact/right",
        "contact/left",
        "toe_off/right",
        "contact/right",
        "toe_off/left",
    ]
    events = tuple(
        Event(time_s, 0, label) for time_s, label in zip([1, 2, 3, 4, 5, 9, 10], labels, strict=True)
    )
    phases = phase_of_samples(replace(planted, events=events))[
        np.rint((np.arange(11) + 0.5) * RATE_HZ).astype(int)
    ]
    named = ["-" if phase == UNKNOWN else CLASSES[phase][0] for phase in phases]
    assert "".join(named) == "-dl-d----d-"


def test_answers_that_only_share_the_rhythm_are_not_significant():
    truth, blocks = np.tile(np.repeat([2, 0, 2, 1], [3, 9, 3, 9]), 42), np.repeat(np.arange(6), 168)
    assert score_phases(truth, truth, blocks).beats_chance
    unlocked = np.concatenate([np.roll(truth[:168], shift) for shift in (0, 4, 8, 12, 16, 20)])
    assert not score_phases(truth, unlocked, blocks).beats_chance


def test_a_wrong_export_writes_no_model(planted, monkeypatch):
    from volistep_training._phase.training import train_phase

    monkeypatch.setattr("volistep_training._phase.network.MOST_EPOCHS", 1)
    monkeypatch.setattr("volistep_training._phase.graph._GATE_ORDER", [0, 1, 2, 3])
    with pytest.raises(RunError, match="differs"):
        train_phase([replace(planted, acceleration_g=None)])


@pytest.mark.parametrize(
    ("keeps", "complaint"),
    [
        (lambda event: "toe_off" not in event.label, "no toe_off/left or toe_off/right annotations"),
        (lambda event: event.onset_s < 50, "Only 5 blocks"),
    ],
)
def test_too_little_is_refused(tmp_path, planted, keeps, complaint):
    result = train(tmp_path, replace(planted, events=tuple(filter(keeps, planted.events))))
    assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "phase.onnx").exists()


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "torch" else find(name))
    result = volistep("gait", "phase", "walk.bdf", "-o", tmp_path / "phase.onnx")
    assert result.returncode == 2
    assert "needs the 'torch' extra. Install it with: pip install" in result.stderr
    assert "[torch]" in result.stderr


def test_only_training_the_lstm_needs_pytorch(trained):
    root = Path(__file__).parents[3]
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert {name for name, needs in project["optional-dependencies"].items() if "torch" in str(needs)} == {
        "torch",
        "dev",
    }
    assert "torch" not in str(project["dependencies"])
    sources = {path.name: path.read_text(encoding="utf-8") for path in (root / "training").rglob("*.py")}
    assert [name for name, text in sources.items() if "import torch" in text or "from torch" in text] == [
        "network.py"
    ]
    script = (
        "import sys; from volistep_edge._cli.main import main; "
        "sys.exit(main(sys.argv[1:]) or ' '.join({'torch', 'scipy', 'sklearn'} & {*sys.modules}) or 0)"
    )
    words = ["evaluate", trained[0] / "phase.onnx", trained[0] / "later.bdf"]
    result = subprocess.run(
        [sys.executable, "-c", script, *words], capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
