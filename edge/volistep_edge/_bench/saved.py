"""Reads what `volistep bench --json` printed, and checks the parts that a comparison uses."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from volistep_edge._bench.words import PATHS, STATISTICS
from volistep_edge._errors import InputError
from volistep_edge._printable import printable

FORMAT = "volistep-bench"
VERSION = 1

_MAX_BYTES = 1 << 20
_LARGEST = 1e12
_REMEDY = "Save one with 'volistep bench --json > FILE'."
_ANY_NAME = "*"

# A shape is a type, a list of one shape, an object of shapes, or a tuple of one shape that may be null.
_SUMMARY = {"count": float} | dict.fromkeys(STATISTICS, (float,))
_CONDITION = {"governor": (str,), "throttling": ([str],), "throttling_since_boot": ([str],)}
_ENGINE = dict.fromkeys(PATHS, (_SUMMARY,)) | {
    "version": (str,),
    "stages": {_ANY_NAME: _SUMMARY},
    "deadlines": {"due": float, "missed": float},
    "cpu_percent": float,
    "memory_mb": (float,),
    "cold_start_s": float,
    "within_budget": bool,
}
# What must be equal for two results to show their boards alone.
JOB = {
    "fingerprint": str,
    "recentring_s": (float,),
    "headset": str,
    "headset_rate_hz": float,
    "packet_ms": float,
    "broker": str,
    "seconds": float,
    "budget_ms": float,
    "realtime_priority": (float,),
    "cpu": ([float],),
    "volistep": (str,),
}
_RESULT = {
    "board": {"name": str, "kernel": str},
    "before": _CONDITION,
    "after": _CONDITION,
    "job": JOB | {"model": str},
    "engines": {_ANY_NAME: _ENGINE},
}
_IN_WORDS = {
    str: "text",
    float: "a number of 0 or more",
    bool: "true or false",
    list: "a list",
    dict: "an object",
}


def read_result(path: str) -> dict[str, Any]:
    name = printable(path)
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. {_REMEDY}") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{name} is over {_MAX_BYTES >> 20} MiB, so it is no result of the bench. {_REMEDY}")
    try:
        result = json.loads(content)  # as bytes, since PowerShell's > writes UTF-16
    except UnicodeDecodeError:
        raise InputError(f"{name} is not text in UTF-8 or UTF-16. {_REMEDY}") from None
    except json.JSONDecodeError as error:
        where = f"is not JSON at line {error.lineno} ({error.msg})" if content.strip() else "is empty"
        raise InputError(f"{name} {where}. {_REMEDY}") from None
    except (ValueError, RecursionError):
        result = None
    if not isinstance(result, dict) or result.get("format") != FORMAT:
        raise InputError(f"{name} is no result of the bench. {_REMEDY}")
    try:
        _check(result, {"version": float}, "")
        if result["version"] > VERSION:
            raise InputError(
                f"{name} has format version {result['version']}, and this Volistep reads up to {VERSION}. "
                "Upgrade Volistep on this machine."
            )
        _check(result, _RESULT, "")
    except _ShapeError as error:
        raise InputError(f"{name} is damaged: {printable(str(error))}. {_REMEDY}") from None
    return result


class _ShapeError(Exception):
    pass


def _check(value: Any, shape: Any, where: str) -> None:
    if isinstance(shape, tuple):
        if value is not None:
            _check(value, shape[0], where)
        return
    kind = shape if isinstance(shape, type) else type(shape)
    if not (type(value) in (int, float) and 0 <= value < _LARGEST if kind is float else type(value) is kind):
        raise _ShapeError(f"{where} is not {_IN_WORDS[kind]}")
    if kind is list:
        for item in value:
            _check(item, shape[0], f"an item of {where}")
    elif kind is dict:
        _check_fields(value, shape, f"{where}." if where else "")


def _check_fields(fields: Mapping[str, Any], shape: Mapping[str, Any], prefix: str) -> None:
    if _ANY_NAME in shape:
        if not fields:
            raise _ShapeError(f"{prefix[:-1]} is empty")
        shape = dict.fromkeys(fields, shape[_ANY_NAME])
    for key, part in shape.items():
        if key not in fields:
            raise _ShapeError(f"{prefix}{key} is missing")
        _check(fields[key], part, prefix + key)
