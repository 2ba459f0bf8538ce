"""A link that hears one device, for an operator or a viewer."""

import contextlib
import queue
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from volistep_bridge._broker import Broker
from volistep_bridge._link import Link
from volistep_bridge._protocol import encode, parse_heartbeat, parse_object

_TICK_S = 0.05
_MAX_UNREAD = 100
_RUNTIME_STATES = ("offline", "disarmed", "armed", "fault")


@dataclass(frozen=True)
class Status:
    """One `status` message. A `retained` one may be of any age."""

    state: str
    reason: str
    session: str
    token: str
    retained: bool
    heard_s: float


def parse_status(payload: bytes, *, retained: bool, heard_s: float) -> Status | None:
    fields = parse_object(payload) or {}
    texts = {name: value for name, value in fields.items() if isinstance(value, str)}
    if texts.get("state") not in _RUNTIME_STATES:
        return None
    reason, session, token = (texts.get(name, "") for name in ("reason", "session", "token"))
    return Status(texts["state"], reason, session, token, retained, heard_s)


class Desk:
    """Connected inside its `with` block.

    Attributes
    ----------
    controller
        The state in the last heartbeat, and when that was heard.
    """

    def __init__(self, broker: Broker, device: str, role: str) -> None:
        self.device = device
        self.controller: tuple[str, float] | None = None
        self.opened_s = 0.0
        self._unread: queue.SimpleQueue[Status] = queue.SimpleQueue()
        self._link = Link(
            broker, device, role=role, subscribe=("status", "controller"), on_message=self._hear
        )

    def __enter__(self) -> Self:
        self._link.open()
        self.opened_s = time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()

    @property
    def is_connected(self) -> bool:
        return self._link.is_up

    def request(self, **fields: str) -> bool:
        return self._link.publish("operator", encode(fields))

    def events(self) -> Iterator[tuple[Status | None, float]]:
        """Yield each status with the time now, and None with the time whenever there is a lull."""
        while True:
            try:
                status = self._unread.get(timeout=_TICK_S)
            except queue.Empty:
                status = None
            yield status, time.monotonic()

    def _hear(self, name: str, payload: bytes, retained: bool) -> None:
        if name == "controller":
            if not retained and (heartbeat := parse_heartbeat(payload)):
                self.controller = heartbeat.state, time.monotonic()
        elif status := parse_status(payload, retained=retained, heard_s=time.monotonic()):
            if self._unread.qsize() >= _MAX_UNREAD:  # the reader has stalled, and will want the newest
                with contextlib.suppress(queue.Empty):
                    self._unread.get_nowait()
            self._unread.put(status)
