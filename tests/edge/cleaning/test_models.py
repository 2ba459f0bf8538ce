"""A model's cleaning in the chain, in `decode`, and live."""

import importlib.metadata
import json
from dataclasses import replace

import numpy as np
import pytest

from tests.support.command import volistep
from tests.support.toy_model import CHANNELS, toy_graph, toy_recording, toy_spec
from tests.support.walking_eeg import steady_walk, while_walking
from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError
from volistep_edge._home.programme.models import check_fit
from volistep_edge._offline import decode_recording
from volistep_edge._recordings.writing import write_recording
from volistep_models._cleaning import GaitCleaning
from volistep_models._file import attach_spec, parse_model
from volistep_models._metadata import spec_from_dict, spec_to_dict
from volistep_training._cleaning.methods import clean_recording


def model_with(method):
    spec = replace(toy_spec(), cleaning=method and GaitCleaning(method))
    return parse_model(attach_spec(toy_graph(spec.windowing.window_shape), spec), "toy.onnx")


def probabilities(model, recording):
    return [list(row.probabilities) for row in decode_recording(model, recording, Pacing())]


@pytest.fixture(scope="module")
def raw(data_dir):
    return while_walking(toy_recording(12), steady_walk(data_dir, 12, 250), size=1)


@pytest.mark.parametrize("method", ["accelerometer-rls", "template"])
def test_decoding_reads_what_training_would(raw, method):
    expected = probabilities(model_with(None), clean_recording(raw, method, CHANNELS))
    assert probabilities(model_with(method), raw) == expected != probabilities(model_with(None), raw)


def test_blocks_give_the_decisions_of_the_whole(raw):
    model = model_with("template-rls")
    chain = Chain(model, raw.info, where="The source")
    blocks = zip(np.array_split(raw.counts, 171), np.array_split(raw.acceleration_g, 171), strict=True)
    live = [list(each.probabilities) for counts, moved in blocks for each in chain.feed(counts, None, moved)]
    assert live == probabilities(model, raw)


def test_a_file_without_the_field_opens_and_an_unknown_method_does_not():
    fields = json.loads(json.dumps(spec_to_dict(model_with(None).spec)))
    del fields["cleaning"]
    assert spec_from_dict(fields).cleaning is None
    with pytest.raises(ValueError, match="the cleaning 'soap' is not one of accelerometer-rls"):
        spec_from_dict(fields | {"cleaning": {"method": "soap"}})


def run(tmp_path, broker, method, recording):
    (tmp_path / "toy.onnx").write_bytes(model_with(method).content)
    write_recording(recording, tmp_path / "walk.bdf")
    source = f"replay:{tmp_path / 'walk.bdf'}"
    return volistep("run", tmp_path / "toy.onnx", "--source", source, "--broker", broker.url, "--device", "a")


def test_a_method_that_reads_later_samples_is_refused_live_and_flagged_offline(raw, tmp_path, broker):
    refused = run(tmp_path, broker, "template-ica", raw)
    assert refused.returncode == 2
    assert "template-ica, which reads later samples, so it cannot be used live" in refused.stderr
    with pytest.raises(InputError, match="cannot be used live"):
        check_fit(model_with("template-ica"), raw.info)
    decoded = volistep("decode", tmp_path / "toy.onnx", tmp_path / "walk.bdf")
    assert decoded.returncode == 0
    assert "reads later samples" in decoded.stderr


def test_a_source_without_an_accelerometer_is_refused(tmp_path, broker):
    refused = run(tmp_path, broker, "accelerometer-rls", toy_recording(2))
    assert refused.returncode == 2
    assert "The source has no accelerometer" in refused.stderr


@pytest.mark.realtime
def test_a_model_that_cleans_runs_live(data_dir, tmp_path, broker):
    short = while_walking(toy_recording(2), steady_walk(data_dir, 2, 250), size=0)
    finished = run(tmp_path, broker, "accelerometer-rls", short)
    assert finished.returncode == 0, finished.stderr


def test_without_the_host_package_the_remedy_is_named(raw, monkeypatch):
    monkeypatch.setattr(importlib.metadata, "entry_points", lambda group: {})
    with pytest.raises(InputError, match=r"needs the host's libraries. Install them with: .*\[train\]"):
        decode_recording(model_with("template"), raw, Pacing())
