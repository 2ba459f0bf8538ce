"""The controller's side of the protocol (rules 1 to 6), with no I/O and no clock.

Every method takes the controller's tick, and returns what the hardware must now do, if anything. One action
is enough, since a later one always supersedes an earlier. Ticks are only ever subtracted modulo 2**32, and
none is kept for more than a second, so the clock may wrap and the controller may stand for months.
"""

from dataclasses import dataclass

from volistep_bridge._command import Command
from volistep_bridge._protocol import MAX_LEASE_MS, MAX_TICK_AGE_MS, TICK_MODULUS, Heartbeat

# (state, event): (next state, action). Motion that is not listed is refused; any other event that is not
# listed changes no state. `halting` is reported as `stopping`: it differs in that a halt has been ordered.
# Besides the commands, the events are `lapse` (the lease ended) and the controller's own `stood`, `fault`
# and `clear`. Its own stop is a `stop`.
TRANSITIONS: dict[tuple[str, str], tuple[str, str | None]] = {
    ("standing", "step"): ("stepping", "step"),
    ("standing", "walk"): ("walking", "walk"),
    ("standing", "fault"): ("fault", "halt"),
    ("stepping", "stood"): ("standing", None),
    ("stepping", "stop"): ("stopping", "stop"),
    ("stepping", "halt"): ("halting", "halt"),
    ("stepping", "fault"): ("fault", "halt"),
    ("walking", "renew"): ("walking", "walk"),
    ("walking", "lapse"): ("stopping", "stop"),
    # Believing a mistaken report would leave the hardware walking with no lease, so stop it and ask again.
    ("walking", "stood"): ("stopping", "stop"),
    ("walking", "stop"): ("stopping", "stop"),
    ("walking", "halt"): ("halting", "halt"),
    ("walking", "fault"): ("fault", "halt"),
    ("stopping", "stood"): ("standing", None),
    ("stopping", "halt"): ("halting", "halt"),
    ("stopping", "fault"): ("fault", "halt"),
    ("halting", "stood"): ("standing", None),
    ("halting", "fault"): ("fault", "halt"),
    ("fault", "halt"): ("fault", "halt"),  # the first attempt may be what failed
    ("fault", "clear"): ("standing", None),
}
LOCAL_EVENTS = ("stood", "stop", "halt", "fault", "clear")


@dataclass(frozen=True)
class Action:
    name: str  # step, walk, stop or halt
    argument: str | None = None  # the side of a step, or the speed of a walk


class ReceiverCore:
    def __init__(self, boot: str) -> None:
        self._boot = boot
        self._state = "standing"
        self._session: str | None = None
        self._ack = 0
        self._refused: str | None = None
        self._speed: str | None = None
        self._lease_from_ms = 0
        self._lease_ms = 0
        self._barrier_ms: int | None = None  # the last stop or step, which motion must postdate

    @property
    def state(self) -> str:
        return "stopping" if self._state == "halting" else self._state

    def heartbeat(self, now_ms: int) -> Heartbeat:
        ack = None if self._session is None else self._ack
        return Heartbeat(self._boot, now_ms % TICK_MODULUS, self.state, self._session, ack, self._refused)

    def poll(self, now_ms: int) -> Action | None:
        """Let time pass. Call it often: a lease is only seen to end here, or when something else happens."""
        if self._barrier_ms is not None and _age_ms(self._barrier_ms, now_ms) > MAX_TICK_AGE_MS:
            self._barrier_ms = None  # rule 4 now refuses all that it would
        if self._state == "walking" and _age_ms(self._lease_from_ms, now_ms) >= self._lease_ms:
            return self._apply("lapse", now_ms)
        return None

    def report(self, event: str, now_ms: int) -> Action | None:
        """Take one of the controller's own `LOCAL_EVENTS`."""
        if event not in LOCAL_EVENTS:
            raise ValueError(f"{event!r} is not one of {', '.join(LOCAL_EVENTS)}.")
        lapse = self.poll(now_ms)
        if lapse is not None and event == "stood":
            return lapse  # the report predates this stop, and cannot be its answer
        return self._apply(event, now_ms) or lapse

    def receive(self, command: Command, now_ms: int) -> Action | None:
        """Take a command that rule 6 let through. A heartbeat is then due."""
        lapse = self.poll(now_ms)
        is_motion = command.kind not in ("stop", "halt")
        self._refused = self._why_refuse(command, now_ms) if is_motion else None
        if self._refused is not None:
            return lapse
        if command.session is not None:
            self._ack = max(self._ack, command.seq) if command.session == self._session else command.seq
            self._session = command.session
        if command.kind in ("walk", "renew"):
            return self._lease(command, now_ms)
        return self._apply(command.kind, now_ms, command.side) or lapse

    def _why_refuse(self, command: Command, now_ms: int) -> str | None:
        if command.boot != self._boot or command.tick_ms is None:
            return "wrong boot" if command.boot != self._boot else "no tick"
        age_ms = _age_ms(command.tick_ms, now_ms)
        is_renewal = command.kind == "renew"
        is_own_session = command.session == self._session
        objections = {
            "future tick": age_ms >= TICK_MODULUS // 2,
            "stale tick": age_ms > MAX_TICK_AGE_MS,
            "old seq": is_own_session and command.seq <= self._ack,
            "not walking" if is_renewal else "not standing": (self._state, command.kind) not in TRANSITIONS,
            "other session": is_renewal and not is_own_session,
            "overtaken": self._barrier_ms is not None and age_ms >= _age_ms(self._barrier_ms, now_ms),
            "lease too long": command.lease_ms > MAX_LEASE_MS,
            "lease over": command.kind != "step" and age_ms >= command.lease_ms,
        }
        return next((reason for reason, holds in objections.items() if holds), None)

    def _lease(self, command: Command, now_ms: int) -> Action | None:
        is_news = command.kind == "walk" or command.speed != self._speed
        self._speed, self._lease_from_ms, self._lease_ms = (
            command.speed,
            command.tick_ms or 0,
            command.lease_ms,
        )
        action = self._apply(command.kind, now_ms, command.speed)
        return action if is_news else None

    def _apply(self, event: str, now_ms: int, argument: str | None = None) -> Action | None:
        was_fault = self._state == "fault"
        self._state, name = TRANSITIONS.get((self._state, event), (self._state, None))
        # Clearing counts as a stop, so that nothing sent during a fault takes effect after it.
        if event in ("stop", "halt") or name in ("step", "stop", "halt") or (was_fault and event == "clear"):
            self._barrier_ms = now_ms
        return None if name is None else Action(name, argument)


def _age_ms(tick_ms: int, now_ms: int) -> int:
    return (now_ms - tick_ms) % TICK_MODULUS
