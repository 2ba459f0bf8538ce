"""The far end of a paced run: notes when each message comes, and clears the retained `status` on leaving."""

import json
import logging
import secrets
import threading
import time
from typing import NamedTuple, Self

from volistep_bridge._broker import Broker
from volistep_bridge._link import Link
from volistep_bridge._protocol import topic
from volistep_edge._errors import RunError

_HEARTBEAT_WAIT_S = 5.0
_OFFLINE_WAIT_S = 3.0

_log = logging.getLogger(__name__)


class Heard(NamedTuple):
    """`heard_s` is on `time.perf_counter`'s clock. The others are the decision's own fields."""

    heard_s: float
    time_s: float
    latency_ms: float


class Subscriber:
    """Listens under a new, random `device`, which no real orthosis can have."""

    def __init__(self, broker: Broker) -> None:
        self.device = f"bench-{secrets.token_hex(8)}"
        self.decisions: list[Heard] = []
        self.commands = 0
        self.first_status_s = float("nan")
        self.has_status = threading.Event()
        self._has_heartbeat, self._is_offline = threading.Event(), threading.Event()
        self._was_lost = threading.Event()
        self._decided = threading.Condition()
        self._broker = broker
        names = ("status", "controller", "command", "decision")
        self._link = Link(
            broker,
            self.device,
            role="bench",
            subscribe=names,
            on_message=self._hear,
            on_down=self._was_lost.set,
        )

    def __enter__(self) -> Self:
        self._link.open()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            if self.has_status.is_set():
                self._is_offline.wait(_OFFLINE_WAIT_S)  # a last word that came later would stay
        finally:
            if not self._link.publish("status", b"", retain=True):
                _log.warning("The broker was lost, and may still retain %s.", topic(self.device, "status"))
            self._link.close()

    def await_heartbeat(self) -> None:
        """Brokers drop what their access rules forbid without a word."""
        if not self._has_heartbeat.wait(_HEARTBEAT_WAIT_S):
            raise RunError(
                f"The broker at {self._broker.url} passes nothing under {topic(self.device, '')}. Give a "
                "user who may read and write under any device's name, or leave out --broker."
            )

    def check(self) -> None:
        """What a broken connection loses must not be blamed on the board."""
        if self._was_lost.is_set():
            raise RunError(
                f"The broker at {self._broker.url} was lost during the run. Check it, and run again."
            )

    def wait_for_decision(self, time_s: float, timeout_s: float) -> None:
        with self._decided:
            self._decided.wait_for(lambda: self.decisions and self.decisions[-1].time_s >= time_s, timeout_s)

    def _hear(self, name: str, payload: bytes, _retained: bool) -> None:
        now_s = time.perf_counter()
        if name == "decision":
            fields = json.loads(payload)
            with self._decided:
                self.decisions.append(Heard(now_s, fields["time_s"], fields["latency_ms"]))
                self._decided.notify()
        elif name == "command":
            self.commands += 1
        elif name == "controller":
            self._has_heartbeat.set()
        elif payload:
            if not self.has_status.is_set():
                self.first_status_s = now_s
                self.has_status.set()
            if json.loads(payload)["state"] == "offline":
                self._is_offline.set()
            else:
                self._is_offline.clear()
