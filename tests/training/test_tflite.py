import json
import sys

import numpy as np
import onnx
import pytest
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from tests.support.command import volistep
from tests.support.paced import paced_walk
from tests.support.toy_model import toy_graph, toy_model
from tests.support.twins import random_lstm, toy_twin
from tests.training.test_export import fit, make_windows
from volistep_edge._errors import InputError, RunError
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.menu_calibration import simulate_menu_calibration
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import SHIPPED_MODELS, read_model
from volistep_training._export import tflite
from volistep_training._export.checking import export_checked, run_graph
from volistep_training._export.tflite import translate
from volistep_training._export.twin import make_twin, simulate_windows
from volistep_training._fitting.pipelines import PIPELINES


@pytest.mark.parametrize("pipeline", PIPELINES)
@pytest.mark.parametrize(("n_classes", "n_bands"), [(2, 1), (4, 2)])
def test_the_graph_gives_the_pipelines_probabilities_on_new_windows(pipeline, n_classes, n_bands):
    if PIPELINES[pipeline].borrows or pipeline.startswith("bandpower"):
        n_bands = 1
    X, y = make_windows(n_classes, n_bands)
    decoder = fit(pipeline, X, y)
    content, _ = export_checked(decoder, X, "tflite")
    unseen, _ = make_windows(n_classes, n_bands, seed=1)
    unseen[0] = 0
    np.testing.assert_allclose(
        run_graph(content, unseen, n_classes), decoder.predict_proba(unseen), atol=2e-5
    )
    assert {code.version for code in schema.ModelT.InitFromPackedBuf(content, 0).operatorCodes} == {1}


def test_the_unrolled_lstm_agrees_with_onnxruntimes_and_keeps_no_state():
    graph, windows = random_lstm()
    expected = run_graph(graph, windows, 3)
    assert expected.std(axis=0).max() > 0.01
    np.testing.assert_allclose(run_graph(translate(graph), windows, 3), expected, atol=1e-5)


def test_stock_litert_runs_a_model_by_its_signature():
    run = Interpreter(model_content=toy_twin().content).get_signature_runner()
    answer = run(window=np.full((1, 1, 2, 250), 10, np.float32))
    np.testing.assert_allclose(answer["probabilities"], [[0.5, 0.5]], atol=1e-4)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda: simulate_recording(trials=6, seed=1),
        lambda: simulate_menu_calibration(menus=4, seed=1),
        lambda: paced_walk(1),
    ],
    ids=["imagery", "p300", "pace"],
)
def test_train_writes_each_default_decoder_and_the_other_commands_take_it(simulate, tmp_path):
    recording, model = tmp_path / "calibration.bdf", tmp_path / "wearer.TFLite"
    write_recording(simulate(), recording)
    trained = volistep("train", recording, "-o", model)
    assert trained.returncode == 0, trained.stderr
    described = json.loads(volistep("info", model, "--json").stdout)
    assert described["file_kind"] == "tflite"
    assert 0 < described["training"]["export_difference"] <= 1e-4
    assert json.loads(volistep("evaluate", model, recording, "--json").stdout)["held_out"] is False


def test_a_missing_extra_is_named_before_any_recording_is_read(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ai_edge_litert", None)
    for command in (["train"], ["gait", "phase"]):
        result = volistep(*command, tmp_path / "absent.bdf", "-o", tmp_path / "wearer.tflite")
        assert (result.returncode, "needs the 'tflite' extra. Install it with" in result.stderr) == (2, True)
    result = volistep("convert", "generic-unicorn", "-o", tmp_path / "wearer.tflite")
    assert "needs the 'train' and 'tflite' extras. Install them with" in result.stderr


def test_a_pipeline_that_cannot_be_translated_is_refused_before_cross_validation(tmp_path, monkeypatch):
    monkeypatch.delitem(tflite._TRANSLATORS, "Log")
    monkeypatch.delattr("volistep_training._fitting.job.Job.cross_validate")
    write_recording(simulate_recording(trials=6, seed=1), tmp_path / "cued.bdf")
    result = volistep("train", tmp_path / "cued.bdf", "-o", tmp_path / "no.tflite", "--pipeline", "csp-lda")
    assert result.returncode == 2
    assert "cannot be written as TFLite, since its graph uses Log. Keep it as an .onnx" in result.stderr
    assert not (tmp_path / "no.tflite").exists()


def test_an_attribute_that_would_be_lost_is_refused():
    model = onnx.load_from_string(toy_graph((1, 2, 250)))
    model.graph.node[2].attribute.append(onnx.helper.make_attribute("alpha", 2.0))
    with pytest.raises(InputError, match="uses Gemm with alpha"):
        translate(model.SerializeToString())


def test_convert_writes_a_twin_with_the_same_spec(tmp_path):
    (tmp_path / "toy.onnx").write_bytes(toy_model().content)
    assert volistep("convert", tmp_path / "toy.onnx", "-o", tmp_path / "toy.tflite").returncode == 0
    twin = read_model(tmp_path / "toy.tflite")
    assert (twin.kind, twin.spec) == ("tflite", toy_model().spec)


@pytest.mark.parametrize(
    ("content", "model", "output", "complaint"),
    [
        (toy_model().content, "a.onnx", "b.onnx", "not named as a TFLite file"),
        (toy_model().content, "a.tflite", "a.tflite", "is the model itself"),
        (toy_model().content, "a.onnx", "absent/b.tflite", "Cannot write"),
        (toy_model().content[:-9], "a.onnx", "b.tflite", "cut short"),
        (toy_model(last_step="Hardmax").content, "a.onnx", "b.tflite", "its graph uses Hardmax"),
        (toy_twin().content, "a.tflite", "b.tflite", "a TFLite file already"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_convert_refuses_and_leaves_all_as_it_was(tmp_path, content, model, output, complaint):
    (tmp_path / model).write_bytes(content)
    result = volistep("convert", tmp_path / model, "-o", tmp_path / output)
    assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


def test_an_unfaithful_twin_is_refused(monkeypatch):
    monkeypatch.setitem(tflite._TRANSLATORS, "Sub", tflite._TRANSLATORS["Add"])
    with pytest.raises(RunError, match="The twin differs"):
        make_twin(read_model("generic-central"))


def test_it_is_refused_too_where_both_graphs_are_all_but_sure(monkeypatch):
    def with_another_bias(content):
        return translate(content).replace(np.float32([-10, 10]).tobytes(), np.float32([-9, 10]).tobytes())

    silence = np.zeros((1, 1, 2, 250), np.float32)
    monkeypatch.setattr("volistep_training._export.twin.simulate_windows", lambda _: silence)
    make_twin(toy_model())
    monkeypatch.setattr("volistep_training._export.twin.translate", with_another_bias)
    with pytest.raises(RunError, match=r"by up to \S+e-09"):
        make_twin(toy_model())


@pytest.mark.parametrize("name", SHIPPED_MODELS)
def test_the_shipped_twins_agree_with_their_originals_where_that_is_no_foregone_conclusion(name):
    original, twin = read_model(f"{name}.onnx"), read_model(f"{name}.tflite")
    windows = simulate_windows(original.spec)
    expected = run_graph(original.content, windows, 2)
    assert (expected.min(axis=1) > 0.05).mean() > 0.5
    np.testing.assert_allclose(run_graph(twin.content, windows, 2), expected, atol=1e-5)
