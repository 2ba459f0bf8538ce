"""The one gate that every command passes. What its table does not list is denied.

- It starts disarmed. Only ARM leads to a state that allows motion, and no fault leads back by itself.
- A first `walk` or a `step` leaves once. The gate then waits for the controller to accept it.
- A `stop` or `halt` is repeated until it is acknowledged, and no motion leaves in the meantime.
"""

from collections.abc import Callable
from enum import Enum, auto

from volistep_bridge._protocol import MAX_TICK_AGE_MS, Heartbeat, ticks_between

LEASE_MS = 800
REPEAT_INTERVAL_S = 0.1

Fields = dict[str, object]


class _Key(Enum):
    __hash__ = object.__hash__  # Enum's own is written in Python, and every decision looks several up


class State(_Key):
    DISARMED = auto()
    FAULT = auto()
    STANDING = auto()
    STEPPING = auto()  # a step was sent, and is not yet accepted
    STARTING = auto()  # so was a first walk
    WALKING = auto()
    OFFLINE = auto()


class Event(_Key):
    ARM = auto()
    STEP = auto()
    WALK = auto()
    RENEW = auto()
    ACCEPTED = auto()
    STOP = auto()
    DISARM = auto()
    FAULT = auto()
    EXIT = auto()


_WHILE_DISARMED = {Event.ARM: State.STANDING, Event.DISARM: State.DISARMED, Event.EXIT: State.OFFLINE}
_WHILE_ARMED = {Event.DISARM: State.DISARMED, Event.FAULT: State.FAULT, Event.EXIT: State.OFFLINE}
_WHILE_MOVING = _WHILE_ARMED | {Event.STOP: State.STANDING}

TRANSITIONS: dict[State, dict[Event, State]] = {
    State.DISARMED: _WHILE_DISARMED,
    State.FAULT: _WHILE_DISARMED,
    State.STANDING: _WHILE_ARMED | {Event.STEP: State.STEPPING, Event.WALK: State.STARTING},
    State.STEPPING: _WHILE_MOVING | {Event.ACCEPTED: State.STANDING},
    State.STARTING: _WHILE_MOVING | {Event.RENEW: State.STARTING, Event.ACCEPTED: State.WALKING},
    State.WALKING: _WHILE_MOVING | {Event.RENEW: State.WALKING},
    State.OFFLINE: {},
}

_ARMED = {state for state, events in TRANSITIONS.items() if Event.FAULT in events}

_MOTIONS: dict[Event, Fields] = {
    Event.STEP: {"cmd": "step"},
    Event.WALK: {"cmd": "walk", "lease_ms": LEASE_MS},
    Event.RENEW: {"cmd": "walk", "renew": True, "lease_ms": LEASE_MS},
}
_STOPS = {Event.STOP: "stop", Event.DISARM: "stop", Event.FAULT: "halt", Event.EXIT: "halt"}


class Gate:
    """Numbers and sends a session's commands.

    Attributes
    ----------
    moved_s
        When the last motion left.
    stopped_s, repeat_due_s
        When the last stop first left, and when an unacknowledged one leaves again (infinite if none is).
    """

    def __init__(self, session: str, send: Callable[[Fields], None]) -> None:
        self._session = session
        self._send = send
        self._seq = 0
        self._awaited_seq = 0
        self._stop: Fields | None = None
        # The last first `walk` or `step`: which it was, the tick it echoed, its seq, and the next stop's seq.
        self._start: Event | None = None
        self._start_tick_ms = self._start_seq = 0
        self._ending_seq: float = 0
        self.state = State.DISARMED
        self.armed = False
        self.moved_s = self.stopped_s = float("-inf")
        self.repeat_due_s = float("inf")

    @property
    def stop_pending(self) -> bool:
        return self._stop is not None

    def arm(self) -> bool:
        return self._stop is None and self._follow(Event.ARM)

    def move(self, event: Event, details: Fields, heartbeat: Heartbeat | None, now_s: float) -> bool:
        """Send motion if the table allows it. With no heartbeat to echo, no real controller will obey."""
        if self._stop is not None or not self._follow(event):
            return False
        echo: Fields = {} if heartbeat is None else {"boot": heartbeat.boot, "tick_ms": heartbeat.tick_ms}
        self._emit({**_MOTIONS[event], **details, **echo})
        self.moved_s = now_s
        if event is not Event.RENEW:
            self._start, self._start_tick_ms = event, heartbeat.tick_ms if heartbeat else 0
            self._start_seq = self._awaited_seq = self._seq
            self._ending_seq = float("inf")
        return True

    def stop(self, event: Event, now_s: float, reason: str = "") -> bool:
        """Send the `stop` or `halt` that goes with STOP, DISARM, FAULT or EXIT."""
        if not self._follow(event):
            return False
        command: Fields = {"cmd": _STOPS[event]} | ({"reason": reason} if reason else {})
        self._emit(command)
        if self._stop is not None and self._stop["cmd"] == "halt" and command["cmd"] == "stop":
            # The answer to this stop would not show that the halt arrived, so await the halt's next repeat.
            self._awaited_seq = self._seq + 1
        else:
            self._stop, self._awaited_seq = command, self._seq
        self.stopped_s, self._ending_seq = now_s, min(self._ending_seq, self._seq)
        self.repeat_due_s = min(self.repeat_due_s, now_s + REPEAT_INTERVAL_S)
        return True

    def repeat_stop(self, now_s: float) -> None:
        if self._stop is not None and now_s >= self.repeat_due_s:
            self._emit(self._stop)
            self.repeat_due_s = now_s + REPEAT_INTERVAL_S

    def hear(self, heartbeat: Heartbeat) -> None:
        if heartbeat.session == self._session and (heartbeat.ack or 0) >= self._awaited_seq:
            self.take_as_accepted()

    def start_has_failed(self, heartbeat: Heartbeat) -> bool:
        """Whether this heartbeat, once heard, proves that the last start was not and cannot be accepted."""
        is_too_late = ticks_between(self._start_tick_ms, heartbeat.tick_ms) > MAX_TICK_AGE_MS
        return is_too_late and self.state in (State.STARTING, State.STEPPING)

    def ended_unasked(self, heartbeat: Heartbeat) -> bool:
        """Whether the controller cut our motion short. A stop of ours still on its way is no excuse."""
        if heartbeat.session != self._session:
            is_unended = self._ending_seq > self._seq
            return self.state is State.WALKING or (is_unended and heartbeat.state == "stopping")
        if not self._start_seq <= (heartbeat.ack or 0) < self._ending_seq:
            return False
        return heartbeat.state != "walking" if self._start is Event.WALK else heartbeat.state == "stopping"

    def take_as_accepted(self) -> None:
        self._stop, self.repeat_due_s = None, float("inf")
        self._follow(Event.ACCEPTED)

    def _follow(self, event: Event) -> bool:
        following = TRANSITIONS[self.state].get(event)
        if following is None:
            return False
        self.state = following
        self.armed = following in _ARMED
        return True

    def _emit(self, command: Fields) -> None:
        self._seq += 1
        self._send({"session": self._session, "seq": self._seq, **command})
