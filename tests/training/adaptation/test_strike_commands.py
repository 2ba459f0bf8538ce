import json

import pytest

from tests.support.command import volistep
from tests.support.paced import paced_walk
from tests.support.toy_model import toy_model
from volistep_edge._recordings.writing import write_recording


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paced")
    write_recording(paced_walk(1), folder / "first.bdf")
    write_recording(paced_walk(2), folder / "second.bdf")
    write_recording(paced_walk(3, blocks=1), folder / "short.bdf")
    (folder / "imagery.onnx").write_bytes(toy_model().content)
    result = volistep("train", folder / "first.bdf", "-o", folder / "pace.onnx")
    assert result.returncode == 0, result.stderr
    (folder / "train.txt").write_text(result.stdout)
    return folder


def test_tones_choose_the_pace_decoder_and_the_accelerometer_is_scored_beside_it(folder):
    text = (folder / "train.txt").read_text()
    assert "steady, faster, slower, cross-validated on whole blocks" in text
    assert "Accelerometer alone" in text
    described = json.loads(volistep("info", folder / "pace.onnx", "--json").stdout)
    assert (described["task"], described["locked_to"]) == ("pace", "heel-strikes")
    assert described["training"]["cross_validation"]["accelerometer_accuracy"] > 0.7


def test_evaluate_scores_another_walk(folder):
    scores = json.loads(volistep("evaluate", folder / "pace.onnx", folder / "second.bdf", "--json").stdout)
    assert scores["held_out"]
    assert scores["accuracy"] > 0.9
    assert scores["accelerometer_accuracy"] > 0.7
    assert scores["requests"]["followed"] >= 18
    assert scores["requests"]["changes"] == 23


@pytest.mark.parametrize(("blocks", "warning"), [(1, "there is no accuracy"), (2, "too few blocks")])
def test_a_walk_too_short_for_the_accelerometer_is_scored_with_a_warning(folder, caplog, blocks, warning):
    write_recording(paced_walk(3, blocks=blocks), folder / "brief.bdf")
    result = volistep("evaluate", folder / "pace.onnx", folder / "brief.bdf", "--json")
    assert json.loads(result.stdout)["accelerometer_accuracy"] is None
    assert warning in result.stderr + caplog.text


def test_decode_gives_a_row_for_each_strike(folder):
    heading, *rows = volistep("decode", folder / "pace.onnx", folder / "short.bdf").stdout.splitlines()
    assert heading == "time_s,p_steady,p_faster,p_slower,state,doubt"
    contacts = sum(event.label.startswith("contact") for event in paced_walk(3, blocks=1).events)
    assert abs(len(rows) - contacts) <= 1


def test_options_for_imagery_are_refused(folder):
    result = volistep("train", folder / "short.bdf", "-o", folder / "no.onnx", "--ica")
    assert (result.returncode, "--ica does not apply" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("imagery.onnx --pace-model pace.onnx", "no speed but low"),
        ("imagery.onnx --fastest-speed high", "Only a pace model"),
        (
            "imagery.onnx --pace-model pace.onnx --slowest-speed medium --fastest-speed high",
            "outside the range",
        ),
        ("imagery.onnx --pace-model pace.onnx --fastest-speed high --mode switch", "Single steps"),
        ("imagery.onnx --pace-model pace.onnx --fastest-speed high", "no accelerometer"),
        ("imagery.onnx --pace-model imagery.onnx --fastest-speed high", "a pace model must tell"),
        ("pace.onnx --pace-model pace.onnx --fastest-speed high", "cannot start a walk"),
        ("pace.onnx", "cannot drive by itself"),
    ],
)
def test_run_refuses_what_cannot_work(folder, broker, monkeypatch, words, complaint):
    monkeypatch.chdir(folder)
    result = volistep("run", *words.split(), "--source", "sim", "--broker", broker.url, "--device", "leg")
    assert result.returncode == 2
    assert complaint in result.stderr
