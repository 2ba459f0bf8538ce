"""The few commands that wait for the serial line. No I/O and no clock."""

from dataclasses import dataclass

from volistep_bridge._command import parse_command
from volistep_bridge._protocol import MAX_PAYLOAD_BYTES

MAX_WAIT_S = 0.2
MAX_WAITING = 4

_URGENCY = {"stop": 1, "halt": 2}


@dataclass(frozen=True)
class _Waiting:
    payload: bytes
    urgency: int
    arrived_s: float


class Outbox:
    """A stop or halt waits as long as it must, and replaces all that is no more urgent. The rest expires.

    Malformed payloads pass too: judging them is the controller's job, and `conform` must see it done.
    """

    def __init__(self) -> None:
        self._waiting: list[_Waiting] = []

    def put(self, payload: bytes, *, retained: bool, now_s: float) -> None:
        if retained or not 0 < len(payload) <= MAX_PAYLOAD_BYTES:
            return
        command = parse_command(payload)
        urgency = _URGENCY.get(command.kind, 0) if command else 0
        if urgency:
            self._waiting = [item for item in self._waiting if item.urgency > urgency]
        elif len(self._waiting) >= MAX_WAITING:
            self._waiting.remove(next(item for item in self._waiting if not item.urgency))
        self._waiting.append(_Waiting(payload, urgency, now_s))

    def take(self, now_s: float, *, only_stops: bool = False) -> bytes | None:
        while self._waiting:
            item = self._waiting.pop(0)
            if item.urgency or (not only_stops and now_s - item.arrived_s <= MAX_WAIT_S):
                return item.payload
        return None
