import csv
import subprocess
import sys

import pytest

from tests.support.command import VOLISTEP, volistep
from tests.support.toy_model import toy_model, toy_recording
from volistep_edge._recordings.writing import write_recording


@pytest.fixture
def files(tmp_path):
    recording = toy_recording(12, [(2, 4), (6, 8)])
    recording.gaps[2500:2510] = True
    (tmp_path / "toy.onnx").write_bytes(toy_model().content)
    write_recording(recording, tmp_path / "toy.bdf")
    return tmp_path / "toy.onnx", tmp_path / "toy.bdf"


def test_one_row_a_decision_and_a_doubtful_row_keeps_its_probabilities(files):
    result = volistep("decode", *files)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("time_s,p_idle,p_walk,state,doubt\n1.0000,")
    rows = {float(row["time_s"]): row for row in csv.DictReader(result.stdout.splitlines())}
    assert len(rows) == 56
    assert [rows[time_s]["state"] for time_s in (2.0, 3.6, 5.6, 7.6)] == ["stand", "walk", "stand", "walk"]
    assert (rows[10.0]["doubt"], rows[10.2]["doubt"]) == ("", "gap")
    assert float(rows[10.2]["p_idle"]) > 0.9


def test_switch_mode_names_the_side_on_the_row_that_steps(files):
    rows = csv.DictReader(volistep("decode", *files, "--mode", "switch").stdout.splitlines())
    assert [row["state"] for row in rows if row["state"] != "stand"] == ["left", "right"]


def test_files_in_the_wrong_order_get_one_sentence_and_no_rows(files):
    result = volistep("decode", *reversed(files))
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.startswith(f"volistep decode: {files[1]} is not an ONNX file or a TFLite file.")


def test_debug_gives_the_traceback(files):
    with pytest.raises(ValueError, match="not an ONNX file"):
        volistep("decode", *reversed(files), "--debug")


def test_a_reader_that_leaves_early_is_no_error(files):
    with subprocess.Popen(
        [*VOLISTEP, "decode", *files], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as decode:
        decode.stdout.close()
        assert (decode.stderr.read(), decode.wait()) == (b"", 0)


def test_help_lists_host_commands_and_loads_nothing_heavy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *VOLISTEP[1:], "--help"], capture_output=True, text=True
    )
    assert {"demo", "train", "evaluate", "run", "orthosis", "decode", "info"} <= set(result.stdout.split())
    assert {"argparse"} == {"argparse", "numpy", "sklearn", "onnxruntime", "paho"} & set(
        result.stderr.split()
    )
