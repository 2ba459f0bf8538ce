"""Keeps the controller's heartbeats, and ends the test on any sign that it should not go on."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from volistep_bridge._conform.findings import HEARTBEAT, AbortError
from volistep_bridge._conform.wire import Message, Wire
from volistep_bridge._protocol import parse_heartbeat, parse_object, ticks_between

_SILENCE_MS = 3000
_REORDERING_MS = 1000


@dataclass(frozen=True)
class Beat:
    boot: str
    tick_ms: int  # counted on past any wrap
    state: str
    session: str | None
    ack: int | None
    refused: str | None
    arrived_ms: int  # by our clock


class Listener:
    def __init__(self, wire: Wire) -> None:
        self.wire = wire
        self.beats: list[Beat] = []
        self.malformed: list[bytes] = []
        self.may_restart = False
        self._sent: set[bytes] = set()

    @property
    def latest(self) -> Beat:
        return self.beats[-1]

    def publish(self, payload: bytes, *, retain: bool = False) -> bool:
        self._sent.add(payload)
        return self.wire.send(payload, retain=retain)

    def wait(self, duration_ms: int, until: Callable[[Beat], object] = lambda _: False) -> Beat | None:
        """The first heartbeat from now on that meets the condition, or None when the time is up."""
        deadline_ms = self.wire.now_ms() + duration_ms
        while True:
            remaining_ms = deadline_ms - self.wire.now_ms()
            message = self.wire.receive(max(0, min(remaining_ms, _SILENCE_MS)))
            beat = None if message is None else self._hear(message)
            self._check_for_silence()
            if beat is not None and until(beat):
                return beat
            if remaining_ms <= 0 and (message is None or message.arrived_ms > deadline_ms):
                return None

    def wait_regardless(self, duration_ms: int, until: Callable[[Beat], object]) -> Beat | None:
        """As `wait`, but nothing cuts it short."""
        deadline_ms = self.wire.now_ms() + duration_ms
        while (remaining_ms := deadline_ms - self.wire.now_ms()) > 0:
            with contextlib.suppress(AbortError):
                return self.wait(remaining_ms, until)
        return None

    def _check_for_silence(self) -> None:
        if self.beats and not self.may_restart and self.wire.now_ms() - self.latest.arrived_ms > _SILENCE_MS:
            reason = f"no heartbeat came for {_SILENCE_MS // 1000} s after one that said {self.latest.state}"
            raise AbortError(reason, HEARTBEAT)

    def _hear(self, message: Message) -> Beat | None:
        if message.topic == "interrupt":
            raise AbortError("it was interrupted")
        if message.retained:
            return None
        if message.topic == "controller":
            return self._keep(message)
        fields = parse_object(message.payload) or {}
        if message.topic == "status" and fields.get("state") not in (None, "offline"):
            raise AbortError("a runtime is using this device", remedy="Stop that runtime first.")
        if message.topic == "command" and message.payload and message.payload not in self._sent:
            raise AbortError("another program is commanding this device", remedy="Stop that program first.")
        if message.topic == "operator" and fields.get("action") == "disarm":
            raise AbortError("someone sent a disarm")
        return None

    def _keep(self, message: Message) -> Beat | None:
        heard = parse_heartbeat(message.payload)
        if heard is None:
            if message.payload:  # an empty one only clears what was retained
                self.malformed.append(message.payload)
            return None
        last = self.beats[-1] if self.beats else None
        gap_ms = 0 if last is None else ticks_between(last.tick_ms, heard.tick_ms)
        has_restarted = last is not None and (heard.boot != last.boot or gap_ms < -_REORDERING_MS)
        if gap_ms < 0 and not has_restarted:
            return None
        tick_ms = heard.tick_ms if last is None else last.tick_ms + gap_ms
        beat = Beat(
            heard.boot, tick_ms, heard.state, heard.session, heard.ack, heard.refused, message.arrived_ms
        )
        self.beats.append(beat)
        if last is not None and has_restarted and not self.may_restart:
            change = f"boot went from {last.boot} to {beat.boot}"
            change = change if beat.boot != last.boot else f"tick_ms fell by {-gap_ms}"
            raise AbortError(f"{change}: it restarted, or two controllers share this device", HEARTBEAT)
        return beat
