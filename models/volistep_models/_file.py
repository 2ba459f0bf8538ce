"""The model file: an ordinary ONNX or TFLite file whose metadata holds the spec as JSON."""

import json
import zlib
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from volistep_models import _onnx, _tflite
from volistep_models._errors import ModelError
from volistep_models._metadata import spec_from_dict, spec_to_dict
from volistep_models._spec import FORMAT_VERSION, ModelSpec

MAX_FILE_BYTES = 64 << 20
METADATA_KEY = "volistep"
SHIPPED_MODELS = ("generic-unicorn", "generic-central")
# By their suffixes. TFLite is tried first, since its mark is the surer.
KINDS = {"tflite": _tflite, "onnx": _onnx}

_REMEDY = "Copy it again, or make a new one with 'volistep train'."
_GIVE_A_MODEL = "Give an .onnx or .tflite file."


@dataclass(frozen=True)
class ModelFile:
    """A model that has passed its checks. `name` is what messages call it; `content` is the whole file."""

    name: str
    spec: ModelSpec
    content: bytes = field(repr=False)

    @property
    def kind(self) -> str:
        return _known_kind(self.content)

    def metadata(self, key: str) -> bytes | None:
        """What the file holds under a key other than the spec's."""
        return _split(self.content, key)[1]


def kind_of(content: bytes) -> str | None:
    """One of `KINDS`, going by a file's first eight bytes and never by its name."""
    return next((kind for kind, layout in KINDS.items() if layout.recognises(content)), None)


def kind_named_by(path: str | Path) -> str | None:
    kind = Path(path).suffix.lower().removeprefix(".")
    return kind if kind in KINDS else None


def native_kind() -> str:
    """The kind to prefer on this machine."""
    return "onnx" if find_spec("onnxruntime") else "tflite"


def attach_spec(content: bytes, spec: ModelSpec) -> bytes:
    """Make a model file from a serialised graph that has no spec yet."""
    graph, _ = _split(content, METADATA_KEY)
    fields = spec_to_dict(spec)
    text = json.dumps(fields | {"crc32": _checksum(graph, fields)}, separators=(",", ":"), allow_nan=False)
    whole: bytes = KINDS[_known_kind(content)].attach(content, METADATA_KEY, text.encode())
    return whole


def shipped_path(name: str, kind: str | None = None) -> Path:
    return Path(__file__).with_name("shipped") / f"{name}.{kind or native_kind()}"


def locate_model(path: str | Path) -> Path:
    """A shipped model goes by its name, with a suffix to choose its kind.

    A file is reached as `./NAME` if it has a shipped model's bare name, and comes first if it has the suffix.
    """
    if isinstance(path, str):
        name, _, kind = path.partition(".")
        if path in SHIPPED_MODELS or (name in SHIPPED_MODELS and kind in KINDS and not Path(path).exists()):
            return shipped_path(name, kind)
    return Path(path)


def read_model(path: str | Path) -> ModelFile:
    """Open a file, or a shipped model such as `generic-unicorn` or `generic-unicorn.tflite`."""
    try:
        with locate_model(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ModelError(
            f"There is no model {path}. Check the path, make one with 'volistep train', "
            f"or name a shipped one: {', '.join(SHIPPED_MODELS)}."
        ) from None
    except OSError as error:
        raise ModelError(f"Cannot read the model {path}: {error.strerror}. {_GIVE_A_MODEL}") from None
    return parse_model(content, str(path))


def parse_model(content: bytes, name: str) -> ModelFile:
    if len(content) > MAX_FILE_BYTES:
        raise ModelError(f"{name} is over {MAX_FILE_BYTES >> 20} MiB, the limit for a model. {_GIVE_A_MODEL}")
    try:
        graph, text = _split(content, METADATA_KEY)
    except EOFError:
        raise ModelError(f"The model {name} is cut short. {_REMEDY}") from None
    except ValueError:
        raise ModelError(
            f"{name} is not an ONNX file or a TFLite file. Give a model made by 'volistep train'."
        ) from None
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


def _split(content: bytes, key: str) -> tuple[bytes, bytes | None]:
    """Return the bytes that the checksum covers, and the metadata under `key`."""
    if not content:
        raise EOFError
    parts: tuple[bytes, bytes | None] = KINDS[_known_kind(content)].split(content, key)
    return parts


def _known_kind(content: bytes) -> str:
    if kind := kind_of(content):
        return kind
    raise ValueError("no kind of model file begins so")
