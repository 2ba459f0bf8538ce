"""The model file: an ordinary ONNX file whose metadata holds the spec as JSON."""

import json
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from volistep_models._errors import ModelError
from volistep_models._metadata import spec_from_dict, spec_to_dict
from volistep_models._protobuf import encode_field, read_fields
from volistep_models._spec import FORMAT_VERSION, ModelSpec

MAX_FILE_BYTES = 64 << 20
METADATA_KEY = "volistep"
SHIPPED_MODELS = ("generic-unicorn", "generic-central")

# Field numbers of onnx.proto's ModelProto and StringStringEntryProto.
_GRAPH, _METADATA_PROPS = 7, 14
_KEY, _VALUE = 1, 2
_IR_VERSION_KEY = b"\x08"  # field 1, with which every ONNX writer begins

_REMEDY = "Copy it again, or make a new one with 'volistep train'."


@dataclass(frozen=True)
class ModelFile:
    """A model that has passed its checks. `name` is what messages call it; `content` is the whole file."""

    name: str
    spec: ModelSpec
    content: bytes = field(repr=False)


def attach_spec(onnx_content: bytes, spec: ModelSpec) -> bytes:
    """Make a model file from a serialised ONNX model that has no spec yet."""
    graph, _ = _split(onnx_content)
    fields = spec_to_dict(spec)
    text = json.dumps(fields | {"crc32": _checksum(graph, fields)}, separators=(",", ":"), allow_nan=False)
    entry = encode_field(_KEY, METADATA_KEY.encode()) + encode_field(_VALUE, text.encode())
    return onnx_content + encode_field(_METADATA_PROPS, entry)


def shipped_path(name: str | Path) -> Path:
    return Path(__file__).with_name("shipped") / f"{name}.onnx"


def read_model(path: str | Path) -> ModelFile:
    """Open a file, or a shipped model by its name. A file of the same name is reached as `./NAME`."""
    try:
        with (shipped_path(path) if path in SHIPPED_MODELS else Path(path)).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ModelError(
            f"There is no model {path}. Check the path, make one with 'volistep train', "
            f"or name a shipped one: {', '.join(SHIPPED_MODELS)}."
        ) from None
    except OSError as error:
        raise ModelError(f"Cannot read the model {path}: {error.strerror}. Give an .onnx file.") from None
    return parse_model(content, str(path))


def parse_model(content: bytes, name: str) -> ModelFile:
    if len(content) > MAX_FILE_BYTES:
        raise ModelError(
            f"{name} is over {MAX_FILE_BYTES >> 20} MiB, the limit for a model. Give an .onnx file."
        )
    try:
        graph, text = _split(content)
    except EOFError:
        raise ModelError(f"The model {name} is cut short. {_REMEDY}") from None
    except ValueError:
        raise ModelError(f"{name} is not an ONNX file. Give a model made by 'volistep train'.") from None
    if text is None:
        raise ModelError(
            f"{name} has no Volistep metadata: another program made it, or it is cut short. {_REMEDY}"
        )
    try:
        spec = _parse_spec(json.loads(text), graph, name)
    except ModelError:
        raise
    except (ValueError, RecursionError) as error:
        raise ModelError(f"The model {name} is damaged: {error}. {_REMEDY}") from None
    return ModelFile(name, spec, content)


def _parse_spec(fields: Any, graph: bytes, name: str) -> ModelSpec:
    version = fields.get("format_version") if isinstance(fields, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError("it has no format version")
    if version > FORMAT_VERSION:
        raise ModelError(
            f"The model {name} has format version {version}, and this Volistep reads up to {FORMAT_VERSION}. "
            "Upgrade Volistep on this machine."
        )
    spec = spec_from_dict(fields)
    # A worn memory card can change a weight or a threshold and leave a model that loads, and walks unasked.
    if fields.pop("crc32", None) != _checksum(graph, fields):
        raise ValueError("it has changed since it was exported")
    return spec


def _checksum(graph: bytes, fields: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(fields, separators=(",", ":"), sort_keys=True).encode(), zlib.crc32(graph))


def _split(content: bytes) -> tuple[bytes, bytes | None]:
    """Return the graph's bytes and our metadata's."""
    if not content:
        raise EOFError
    if not content.startswith(_IR_VERSION_KEY):
        raise ValueError("no IR version")
    graph, text = b"", None
    for number, value in read_fields(memoryview(content)):
        if number == _GRAPH:
            graph += value
        elif number == _METADATA_PROPS:
            entry = dict(read_fields(value))
            if bytes(entry.get(_KEY, b"")) == METADATA_KEY.encode():
                text = bytes(entry.get(_VALUE, b""))
    return graph, text
