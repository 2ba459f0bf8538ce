"""What every engine owes the chain. tests/system/test_tflite_only.py has tflite-runtime, under numpy 1."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.support.toy_model import toy_model, toy_spec
from tests.support.twins import toy_twin
from volistep_edge._decoding.decision import are_probabilities
from volistep_edge._decoding.engine import open_engine
from volistep_edge._decoding.tflite_engine import _without_announcement
from volistep_edge._errors import InputError
from volistep_models import ModelError


@pytest.fixture(params=[toy_model, toy_twin])
def model(request):
    return request.param()


def window_for(spec):
    return np.zeros((1, *spec.windowing.window_shape), np.float32)


def test_each_answer_is_for_what_the_window_holds_now(model):
    window = window_for(model.spec)
    engine = open_engine(model, window)
    assert engine.name == {"onnx": "onnxruntime", "tflite": "ai-edge-litert"}[model.kind]
    first = engine.infer()
    window[:] = 10
    assert engine.infer() == pytest.approx([0.5, 0.5], abs=1e-4)
    assert first == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
def test_a_window_that_holds_no_numbers_gives_no_probabilities(model, value):
    window = window_for(model.spec)
    engine = open_engine(model, window)
    window[0, 0, 1, 7] = value
    assert not are_probabilities(engine.infer())


@pytest.mark.parametrize("spec", [toy_spec(rate_hz=500.0), toy_spec(classes=("idle", "left", "right"))])
def test_a_graph_that_does_not_fit_its_metadata_is_refused(model, spec):
    with pytest.raises(ModelError, match=r"cannot run the model toy\..*Train a new one"):
        open_engine(replace(model, spec=spec), window_for(spec))


def test_an_engine_for_the_other_kind_is_refused():
    with pytest.raises(InputError, match=r"cannot be run by onnxruntime.*ai-edge-litert or tflite-runtime"):
        open_engine(toy_twin(), window_for(toy_spec()), "onnxruntime")


def test_a_broken_install_is_not_blamed_on_the_model(monkeypatch):
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    with pytest.raises(InputError, match=r"ai-edge-litert is installed, but does not load.*reinstall"):
        open_engine(toy_twin(), window_for(toy_spec()))


def test_only_xnnpacks_own_line_is_kept_from_standard_error(capfd):
    with _without_announcement():
        os.write(2, b"one\nINFO: Created TensorFlow Lite XNNPACK delegate for CPU.\ntwo\n")
    os.write(2, b"three\n")
    assert capfd.readouterr().err == "one\ntwo\nthree\n"


def test_the_table_of_engines_imports_none_of_them():
    script = (
        "import sys; from volistep_edge._decoding.engine import ENGINES;"
        "assert [each.is_installed for each in ENGINES][:2] == [True, True];"
        "assert not {'numpy', 'onnxruntime', 'ai_edge_litert'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
