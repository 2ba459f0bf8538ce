"""What both ends of the link share: topics, limits, the heartbeat and the wrapping clock."""

import json
import os
import re
from dataclasses import dataclass
from typing import Any, NoReturn, TypeGuard

from volistep_bridge._errors import SettingError

TOPIC_PREFIX = "volistep/v1"
SPEEDS = ("low", "medium", "high")
SIDES = ("left", "right")
CONTROLLER_STATES = ("standing", "stepping", "walking", "stopping", "fault")

MAX_PAYLOAD_BYTES = 512  # on `command` and `controller`
MAX_OTHER_PAYLOAD_BYTES = 4096
MAX_DEVICE_CHARACTERS = 64
MAX_ID_CHARACTERS = 64
MAX_LEASE_MS = 1000
MAX_TICK_AGE_MS = 500
HEARTBEAT_INTERVAL_MS = 100
TICK_MODULUS = 2**32

# Printable ASCII that JSON need not escape, so that firmware can echo an id as it is.
_ID = re.compile(rf"[ !#-\[\]-~]{{1,{MAX_ID_CHARACTERS}}}")


@dataclass(frozen=True)
class Heartbeat:
    boot: str
    tick_ms: int
    state: str
    session: str | None = None
    ack: int | None = None
    refused: str | None = None


def check_device(device: str) -> None:
    if not 1 <= len(device) <= MAX_DEVICE_CHARACTERS:
        raise SettingError(
            f"The device id has {len(device)} characters. "
            f"Give it 1 to {MAX_DEVICE_CHARACTERS}, as in left-ankle."
        )
    for character in device:
        if character in "/+#" or not character.isprintable():
            raise SettingError(
                f"The device id {device!r} holds {character!r}, which cannot be part of a topic. "
                "Choose an id without /, +, # or control characters, such as left-ankle."
            )
    if device != device.strip():
        raise SettingError(f"The device id {device!r} begins or ends with a space. Remove it.")


def topic(device: str, name: str) -> str:
    check_device(device)
    return f"{TOPIC_PREFIX}/{device}/{name}"


def new_id() -> str:
    return os.urandom(4).hex()


def is_id(value: object) -> TypeGuard[str]:
    return isinstance(value, str) and _ID.fullmatch(value) is not None


def is_uint32(value: object) -> TypeGuard[int]:
    return type(value) is int and 0 <= value < 2**32


def ticks_between(earlier_ms: int, later_ms: int) -> int:
    """Milliseconds from one tick to another, across a wrap; negative if `later_ms` came first."""
    half = TICK_MODULUS // 2
    return (later_ms - earlier_ms + half) % TICK_MODULUS - half


def encode(fields: dict[str, Any]) -> bytes:
    return _ENCODER.encode(fields).encode()


def encode_heartbeat(heartbeat: Heartbeat) -> bytes:
    return encode({name: value for name, value in vars(heartbeat).items() if value is not None})


def reject_constant(name: str) -> NoReturn:
    """Python's reader takes NaN and Infinity unless told otherwise."""
    raise ValueError(f"{name} is not JSON")


# Given options, `json.dumps` and `json.loads` would build these anew for each message.
_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)
_DECODER = json.JSONDecoder(parse_constant=reject_constant)


def parse_object(payload: bytes, *, max_bytes: int = MAX_OTHER_PAYLOAD_BYTES) -> dict[str, Any] | None:
    """The payload's fields, or None if it is oversized, malformed or not an object."""
    if len(payload) > max_bytes:
        return None
    try:
        fields = _DECODER.decode(payload.decode())
    except (ValueError, RecursionError):
        return None
    return fields if isinstance(fields, dict) else None


def parse_heartbeat(payload: bytes) -> Heartbeat | None:
    """The heartbeat, or None if it cannot be trusted. An optional field that is null counts as absent."""
    fields = parse_object(payload, max_bytes=MAX_PAYLOAD_BYTES) or {}
    boot, tick_ms, state = fields.get("boot"), fields.get("tick_ms"), fields.get("state")
    session, ack, refused = fields.get("session"), fields.get("ack"), fields.get("refused")
    if not (is_id(boot) and is_uint32(tick_ms) and state in CONTROLLER_STATES):
        return None
    if not ((session is None and ack is None) or (is_id(session) and is_uint32(ack))):
        return None
    if not isinstance(refused, str | None):
        return None
    return Heartbeat(boot, tick_ms, str(state), session, ack, refused)
