import json
from dataclasses import replace

import pytest
from ai_edge_litert import schema_py_generated as schema

from tests.support.toy_model import toy_graph, toy_spec
from tests.support.twins import toy_twin
from volistep_models import ModelError
from volistep_models._file import METADATA_KEY, SHIPPED_MODELS, attach_spec, parse_model, read_model
from volistep_models._tflite import attach
from volistep_training._export.tflite import translate

CONTENT = toy_twin().content
GRAPH = translate(toy_graph((1, 2, 250)))


def test_the_spec_comes_back_whole_whatever_the_file_is_called():
    model = parse_model(CONTENT, "misnamed.onnx")
    assert (model.kind, model.spec) == ("tflite", toy_spec())


def test_litert_finds_the_spec_among_the_files_ordinary_metadata():
    model = schema.ModelT.InitFromPackedBuf(CONTENT, 0)
    (entry,) = model.metadata
    assert entry.name == b"volistep"
    assert json.loads(model.buffers[entry.buffer].data.tobytes())["classes"] == ["idle", "walk"]


def test_a_file_cut_anywhere_after_its_mark_is_refused_as_cut():
    for size in range(8, len(CONTENT)):
        with pytest.raises(ModelError, match="cut short"):
            parse_model(CONTENT[:size], "m")


def test_a_change_to_any_byte_is_refused():
    for position in range(len(CONTENT)):
        content = bytearray(CONTENT)
        content[position] ^= 1 << position % 8
        with pytest.raises(ModelError):
            parse_model(bytes(content), "m")


@pytest.mark.parametrize(
    "content",
    [CONTENT.replace(b"\x00\x00\x20\x41", b"\x00\x00\x20\xc1"), CONTENT + b"\0"],
    ids=["a weight", "the length"],
)
def test_damage_is_named_as_such(content):
    with pytest.raises(ModelError, match="is damaged: it has changed since it was exported"):
        parse_model(content, "m")


def test_another_programs_model_is_refused():
    with pytest.raises(ModelError, match=r"other\.tflite has no Volistep metadata"):
        parse_model(GRAPH.replace(b"volistep", b"somebody"), "other.tflite")


def test_a_newer_version_is_refused_by_name():
    with pytest.raises(ModelError, match=r"format version 99.*Upgrade"):
        parse_model(attach(GRAPH, METADATA_KEY, b'{"format_version": 99}'), "m")


def test_specs_of_any_length_fit():
    for length in range(4):
        spec = replace(toy_spec(), training={"note": "x" * length})
        assert parse_model(attach_spec(GRAPH, spec), "m").spec == spec


@pytest.mark.parametrize("name", SHIPPED_MODELS)
def test_a_shipped_model_comes_in_both_kinds(name):
    usual, original, twin = (read_model(name + suffix) for suffix in ("", ".onnx", ".tflite"))
    assert (usual.kind, original.kind, twin.kind) == ("onnx", "onnx", "tflite")
    assert twin.spec == original.spec
    assert twin.metadata("volistep.prior") == original.metadata("volistep.prior") is not None


def test_a_users_file_comes_before_a_shipped_one_with_its_suffix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "generic-unicorn.tflite").write_bytes(CONTENT)
    assert read_model("generic-unicorn.tflite").content == CONTENT
    with pytest.raises(ModelError, match="There is no model"):
        read_model("./generic-central.tflite")
