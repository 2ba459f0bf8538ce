import json
import re

import edfio
import numpy as np
import pytest

from tests.support.command import volistep
from volistep_models._file import attach_spec
from volistep_models._protobuf import encode_field
from volistep_models._spec import ArtefactLimits, Band, DecisionRule, ModelSpec, Windowing

CLEAR_SCREEN = "\x1b[2J"


@pytest.fixture
def model():
    windowing = Windowing(("Cz",), 250.0, (Band(8.0, 30.0, ((1, 0, -1, 0, 0),)),), (), 250)
    training = {"recordings": [f"{CLEAR_SCREEN}.edf"], "scores": {"auc": 0.912345}}
    limits = ArtefactLimits(((50.0,),), ((90.0,),), ((0.1,),))
    spec = ModelSpec(windowing, ("idle", "walk"), DecisionRule(0.7), limits, training)
    return attach_spec(b"\x08\x08" + encode_field(7, b"graph"), spec)


def test_a_real_recording_is_described(eegmmidb):
    fields = json.loads(volistep("info", eegmmidb / "S004R06.edf", "--json").stdout)
    assert fields["channels"][:4] == ["FC5", "FC3", "FC1", "FCz"]
    assert (fields["kind"], fields["rate_hz"], fields["samples"]) == ("recording", 160, 19680)
    assert fields["events"] == {"T0": 15, "T1": 8, "T2": 7}
    assert "T0 (15), T1 (8), T2 (7)" in volistep("info", eegmmidb / "S004R06.edf").stdout


def test_a_model_is_described_whatever_its_name(tmp_path, model):
    (tmp_path / "a.edf").write_bytes(model)
    fields = json.loads(volistep("info", tmp_path / "a.edf", "--json").stdout)
    assert (fields["kind"], fields["classes"], fields["bands_hz"]) == ("model", ["idle", "walk"], [[8, 30]])
    text = volistep("info", tmp_path / "a.edf").stdout
    assert "start after 3 in a row above 0.7" in text
    assert "scores: auc 0.9123" in text
    assert "\x1b" not in text


def test_labels_reach_a_terminal_escaped_and_a_script_whole(tmp_path):
    signal = edfio.EdfSignal(np.arange(100.0), 100, label="name", physical_dimension="uV")
    content = edfio.Edf([signal], annotations=[edfio.EdfAnnotation(0, 1, CLEAR_SCREEN)]).to_bytes()
    (tmp_path / "a.onnx").write_bytes(content.replace(b"name", b"\x9b2Jx"))
    text = volistep("info", tmp_path / "a.onnx").stdout
    assert r"\x1b[2J (1)" in text
    assert text.replace("\n", "").isprintable()
    assert json.loads(volistep("info", tmp_path / "a.onnx", "--json").stdout)["events"] == {CLEAR_SCREEN: 1}


def test_a_bad_file_gets_the_error_of_its_kind(tmp_path, model):
    files = {"cut.onnx": model[:-9], "empty.onnx": b"", "text.onnx": b"hello", "text.edf": b"hello"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    for name, complaint in {
        "cut.onnx": "The model .* is cut short",
        "empty.onnx": "is cut short",
        "text.onnx": "not an ONNX file",
        "absent.onnx": "There is no model",
        "text.edf": "no table of numbers",
        "absent.edf": "does not exist",
    }.items():
        result = volistep("info", tmp_path / name)
        assert (result.returncode, result.stdout) == (2, "")
        assert re.search(complaint, result.stderr)
