"""A spec as JSON data and back. The dataclasses' own fields and types are the schema."""

import dataclasses
import math
import types
import typing
from typing import Any

from volistep_models._spec import FORMAT_VERSION, ModelSpec


def spec_to_dict(spec: ModelSpec) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION} | dataclasses.asdict(spec)


def spec_from_dict(fields: dict[str, Any]) -> ModelSpec:
    """Raises `ValueError` that names the first field at fault."""
    spec: ModelSpec = _convert(fields, ModelSpec, "metadata")
    return spec


def _convert(value: Any, kind: Any, where: str) -> Any:
    if isinstance(kind, types.UnionType):  # always `X | None`
        return None if value is None else _convert(value, typing.get_args(kind)[0], where)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        return _convert_object(value, kind, where)
    if typing.get_origin(kind) is tuple:
        return _convert_list(value, typing.get_args(kind), where)
    if kind is float and type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value):
        return float(value)
    expected = typing.get_origin(kind) or kind
    if kind is float or type(value) is not expected:
        raise ValueError(f"{where} is not a valid {expected.__name__}")
    return value


def _convert_object(value: Any, kind: type, where: str) -> Any:
    if not isinstance(value, dict):
        raise ValueError(f"{where} is not an object")
    converted = {}
    optional = {each.name for each in dataclasses.fields(kind) if each.metadata.get("may_be_absent")}
    for name, field_kind in typing.get_type_hints(kind).items():
        # No defaults: a threshold or limit that the file does not state was never checked with its graph.
        if name in value:
            converted[name] = _convert(value[name], field_kind, f"{where}.{name}")
        elif name not in optional:
            raise ValueError(f"{where} lacks {name}")
    return kind(**converted)


def _convert_list(value: Any, kinds: tuple[Any, ...], where: str) -> tuple[Any, ...]:
    if not isinstance(value, list):
        raise ValueError(f"{where} is not a list")
    if kinds[-1] is Ellipsis:
        kinds = kinds[:1] * len(value)
    if len(value) != len(kinds):
        raise ValueError(f"{where} has {len(value)} items, not {len(kinds)}")
    return tuple(_convert(item, kind, where) for item, kind in zip(value, kinds, strict=True))
