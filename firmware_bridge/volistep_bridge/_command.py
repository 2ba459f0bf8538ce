"""Reads a `command` payload. Rule 6 is defined here, in terms that a small C parser can match byte for byte.

Any command is one JSON object (RFC 8259) of at most 512 bytes. Only its top-level members count, and names
and strings are compared after their escapes are decoded.

- If any `cmd` member is "halt" it is a halt, and failing that, if any is "stop" it is a stop. Nothing else
  in the object can spoil either, not even bytes in a string that are not UTF-8.
- Motion must be valid UTF-8, and each member that it uses must come once and be well formed.
- An integer is digits alone, up to 2**32 - 1: no sign, fraction or exponent.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from volistep_bridge._protocol import MAX_PAYLOAD_BYTES, SIDES, SPEEDS, is_id, is_uint32, reject_constant


@dataclass(frozen=True)
class Command:
    kind: str  # step, walk, renew, stop or halt
    session: str | None = None
    seq: int = 0
    boot: str | None = None
    tick_ms: int | None = None
    side: str | None = None
    speed: str | None = None
    lease_ms: int = 0


_Members = dict[str, list[Any]]  # every value given for each name

_IS_WELL_FORMED: dict[str, Callable[[object], bool]] = {
    "cmd": lambda value: value in ("step", "walk"),
    "session": is_id,
    "seq": is_uint32,
    "boot": is_id,
    "tick_ms": is_uint32,
    "side": lambda value: value in SIDES,
    "speed": lambda value: value in SPEEDS,
    "lease_ms": is_uint32,
    "renew": lambda value: isinstance(value, bool),
}
_IDENTITY = ("session", "seq")
_STEP_MEMBERS = ("cmd", *_IDENTITY, "boot", "tick_ms", "side")
_WALK_MEMBERS = ("cmd", *_IDENTITY, "boot", "tick_ms", "speed", "lease_ms", "renew")
# A runtime that hears no controller has nothing to echo (rule 14). It is told so by a refusal.
_OPTIONAL = ("boot", "tick_ms", "renew")


def parse_command(payload: bytes, *, retained: bool = False) -> Command | None:
    """The command, or None if it is to be ignored."""
    members = {} if retained else _read_members(payload)
    names = members.get("cmd", [])
    for kind in ("halt", "stop"):
        if kind in names:
            return Command(kind, **(_take(members, _IDENTITY) or {}))
    fields = _take(members, _STEP_MEMBERS if "step" in names else _WALK_MEMBERS)
    if fields is None or not _is_utf8(payload):
        return None
    kind = fields.pop("cmd")
    return Command("renew" if fields.pop("renew", False) else kind, **fields)


def _read_members(payload: bytes) -> _Members:
    if len(payload) > MAX_PAYLOAD_BYTES:
        return {}
    try:
        members = json.loads(
            payload.decode("latin-1"),
            object_pairs_hook=_group,
            parse_int=lambda digits: None if digits.startswith("-") else int(digits),
            parse_constant=reject_constant,
        )
    except ValueError:
        return {}
    return members if isinstance(members, dict) else {}


def _group(pairs: list[tuple[str, Any]]) -> _Members:
    members: _Members = {}
    for name, value in pairs:
        members.setdefault(name, []).append(value)
    return members


def _take(members: _Members, names: tuple[str, ...]) -> dict[str, Any] | None:
    fields = {}
    for name in names:
        values = members.get(name, [])
        if len(values) == 1 and _IS_WELL_FORMED[name](values[0]):
            fields[name] = values[0]
        elif values or name not in _OPTIONAL:
            return None
    return fields


def _is_utf8(payload: bytes) -> bool:
    try:
        payload.decode()
    except UnicodeDecodeError:
        return False
    return True
