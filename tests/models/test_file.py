import json

import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.toy_model import toy_graph, toy_model, toy_spec
from volistep_models import ModelError
from volistep_models._file import MAX_FILE_BYTES, parse_model, read_model

CONTENT = toy_model().content


def edited(change):
    model = onnx.load_from_string(CONTENT)
    fields = json.loads(model.metadata_props[0].value)
    change(fields)
    model.metadata_props[0].value = json.dumps(fields)
    return model.SerializeToString()


def test_the_spec_comes_back_whole():
    assert parse_model(CONTENT, "m").spec == toy_spec()


def test_onnx_takes_it_for_an_ordinary_model_and_may_save_it_again():
    model = onnx.load_from_string(CONTENT)
    onnx.checker.check_model(model, full_check=True)
    model.metadata_props.add(key="note", value="from the clinic")
    assert parse_model(model.SerializeToString(), "m").spec == toy_spec()


def test_a_file_cut_anywhere_is_refused_as_cut():
    for size in range(len(CONTENT)):
        with pytest.raises(ModelError, match="cut short"):
            parse_model(CONTENT[:size], "m")


def test_another_programs_model_is_refused():
    with pytest.raises(ModelError, match=r"other\.onnx has no Volistep metadata"):
        parse_model(toy_graph((1, 2, 250)), "other.onnx")


@pytest.mark.parametrize(
    "content", [b"0       EDF header", b"\x80\x04pickle", b"\x08\x08\x07", b"\x08" + b"\xff" * 20]
)
def test_other_kinds_of_file_are_refused(content):
    with pytest.raises(ModelError, match="not an ONNX file"):
        parse_model(content, "m")


def test_a_newer_version_is_refused_by_name_whatever_else_has_changed():
    content = edited(lambda fields: (fields.clear(), fields.update(format_version=99)))
    with pytest.raises(ModelError, match=r"format version 99.*Upgrade"):
        parse_model(content, "m")


def test_a_changed_weight_is_refused():
    content = bytearray(CONTENT)
    content[content.index(b"\x00\x00\x20\x41") + 3] ^= 0x80  # the bias of 10 changes sign
    with pytest.raises(ModelError, match="changed since it was exported"):
        parse_model(bytes(content), "m")


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        (["format_version"], "1", "no format version"),
        (["classes"], ["idle", "run"], "the classes are"),
        (["classes"], "idle", "classes is not a list"),
        (["rule"], {}, "rule lacks start_above"),
        (["rule"], 3, "rule is not an object"),
        (["rule", "start_above"], float("nan"), "start_above is not a valid float"),
        (["rule", "start_above"], 10**400, "start_above is not a valid float"),
        (["rule", "start_above"], 0.2, "thresholds must obey"),
        (["rule", "start_count"], True, "start_count is not a valid int"),
        (["windowing", "window_samples"], 10**9, "the window is 1000000000 samples"),
        (["windowing", "hop_ms"], 400, "the hop is 400 ms"),
        (["windowing", "channels"], ["Cz"], "one value for each band and channel"),
        (["windowing", "bands", 0, "sections", 0], [1, 2, 3], "3 items, not 5"),
        (["windowing", "bands", 0, "sections", 0, 0], 2**31, "outside Q2.30"),
        (["windowing", "bands", 0, "sections", 0, 4], 2**30, "unstable"),
        (["limits", "going_on_uv", 0, 0], 1, "limits must obey"),
    ],
)
def test_bad_metadata_is_named(path, value, complaint):
    def change(fields):
        for key in path[:-1]:
            fields = fields[key]
        fields[path[-1]] = value

    with pytest.raises(ModelError, match=f"is damaged: .*{complaint}"):
        parse_model(edited(change), "m")


@given(st.integers(0, len(CONTENT) - 1), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(position, mask):
    content = bytearray(CONTENT)
    content[position] ^= mask
    try:
        spec = parse_model(bytes(content), "m").spec
    except ModelError:
        return
    assert spec == toy_spec()


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path):
    with pytest.raises(ModelError, match=r"no model .*gone\.onnx.*volistep train"):
        read_model(tmp_path / "gone.onnx")
    with pytest.raises(ModelError, match="Cannot read the model"):
        read_model(tmp_path)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ModelError, match="over 64 MiB"):
        read_model(tmp_path / "huge")
