"""All the I/O and time that the checks have, so that tests can put a controller in memory in its place."""

import queue
from dataclasses import dataclass
from typing import Protocol, Self

from volistep_bridge._broker import Broker
from volistep_bridge._clock import now_ms
from volistep_bridge._link import Link


@dataclass(frozen=True)
class Message:
    topic: str  # its last level, or `interrupt`
    payload: bytes
    retained: bool
    arrived_ms: int


class Wire(Protocol):
    def now_ms(self) -> int: ...

    def send(self, payload: bytes, *, retain: bool = False) -> bool:
        """Publish on `command`. False if it was dropped."""

    def receive(self, timeout_ms: int) -> Message | None: ...


class BrokerWire:
    def __init__(self, broker: Broker, device: str) -> None:
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        topics = ("controller", "status", "operator", "command")
        self._link = Link(broker, device, role="conform", subscribe=topics, on_message=self._keep)

    def __enter__(self) -> Self:
        self._link.open()
        return self

    def __exit__(self, *_: object) -> None:
        self._link.close()

    def now_ms(self) -> int:
        return now_ms()

    def send(self, payload: bytes, *, retain: bool = False) -> bool:
        return self._link.publish("command", payload, retain=retain)

    def receive(self, timeout_ms: int) -> Message | None:
        try:
            return self._inbox.get(timeout=timeout_ms / 1000)
        except queue.Empty:
            return None

    def interrupt(self) -> None:
        self._keep("interrupt", b"", False)

    def _keep(self, topic: str, payload: bytes, retained: bool) -> None:
        self._inbox.put(Message(topic, payload, retained, now_ms()))
