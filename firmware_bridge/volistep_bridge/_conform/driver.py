"""Plays a runtime, well or badly, and says what the controller made of it.

Wherever it can, it judges by the controller's own ticks, which the network cannot bend.
"""

import logging
from collections.abc import Callable
from typing import Any

from volistep_bridge._conform.findings import TABLE, AbortError, BreachError, DoubtError
from volistep_bridge._conform.listener import Beat, Listener
from volistep_bridge._conform.wire import Wire
from volistep_bridge._protocol import MAX_LEASE_MS, TICK_MODULUS, encode, new_id

_logger = logging.getLogger(__name__)

Command = dict[str, Any]

ANSWER_MS = 600  # for the effect of a command to show
SLACK_MS = 100  # for a control loop to come round
MOVEMENT_MS = 20_000  # for a step, stop or halt to end
PERSON_MS = 60_000
MOTION = ("step", "walk", "renew")
MOVING = ("stepping", "walking")

_MOTION_FIELDS: dict[str, Command] = {
    "step": {"cmd": "step", "side": "left"},
    "walk": {"cmd": "walk", "speed": "low", "lease_ms": MAX_LEASE_MS},
    "renew": {"cmd": "walk", "renew": True, "speed": "low", "lease_ms": MAX_LEASE_MS},
}


class RefusalError(DoubtError):
    """Sound motion was not accepted. That breaks the state table, whatever was being checked."""


def acknowledges(command: Command) -> Callable[[Beat], bool]:
    return lambda beat: (beat.session, beat.ack) == (command["session"], command["seq"])


class Driver(Listener):
    def __init__(self, wire: Wire, *, is_attended: bool) -> None:
        super().__init__(wire)
        self.is_attended = is_attended
        self.session = f"conform-{new_id()}"
        self.lease_end_ms = 0
        self.keeps_leases = False  # as far as has been shown
        self.was_halted = False
        self.halt_ms: int | None = None  # how long one took at the start of a step
        self._seq = 1000  # leaves room for old ones below
        self._round_trips_ms: list[int] = []

    def command(self, kind: str, echo: Beat | None = None, **changes: object) -> Command:
        """A sound command that echoes the latest heartbeat, but for the changes. None removes a field."""
        self._seq += 1
        fields: Command = {"session": self.session, "seq": self._seq, "cmd": kind}
        if kind in MOTION:
            echo = echo or self.latest
            fields |= _MOTION_FIELDS[kind] | {"boot": echo.boot, "tick_ms": echo.tick_ms}
        elif kind == "halt":
            fields["reason"] = "conformance test"
        return {name: value for name, value in (fields | changes).items() if value is not None}

    def encode(self, command: Command) -> bytes:
        wrapped = {"tick_ms": command["tick_ms"] % TICK_MODULUS} if "tick_ms" in command else {}
        return encode(command | wrapped)

    def send(self, command: Command, payload: bytes | None = None) -> None:
        self.was_halted |= command["cmd"] == "halt"
        if not self.publish(self.encode(command) if payload is None else payload):
            raise AbortError("the broker was lost")

    def order(self, command: Command, payload: bytes | None = None) -> Beat:
        """Send what must be accepted, and return the heartbeat that says so."""
        sent_ms = self.wire.now_ms()
        self.send(command, payload)
        answer = self.wait(ANSWER_MS, acknowledges(command))
        if answer is None:
            name = "renewal" if command.get("renew") else command["cmd"]
            reason = f" (refused: {self.latest.refused!r})" if self.latest.refused else ""
            error = RefusalError if command["cmd"] in MOTION else DoubtError
            raise error(f"a sound {name} was not acknowledged{reason}")
        self._round_trips_ms.append(answer.arrived_ms - sent_ms)
        if command["cmd"] == "walk":
            self.lease_end_ms = command["tick_ms"] + command["lease_ms"]
        return answer

    def refuse(
        self, command: Command, payload: bytes | None = None, *, excuse: Callable[[Beat], bool] | None = None
    ) -> str:
        """Send what must have no effect. `excuse` says if a heartbeat is so late that it rightly had one."""
        before = self.latest
        is_new_seq = not acknowledges(command)(before)

        def shows_effect(beat: Beat) -> bool:
            return (is_new_seq and acknowledges(command)(beat)) or (
                beat.state in MOVING and beat.state != before.state
            )

        self.send(command, payload)
        effect = self.wait(self._refusal_window_ms(), shows_effect)
        if effect is None:
            is_new_reason = self.latest.refused not in (None, before.refused)
            return f"refused ({self.latest.refused!r})" if is_new_reason else "not accepted"
        error = DoubtError if excuse is not None and excuse(effect) else BreachError
        raise error(f"it was accepted while {before.state}, and the next state was {effect.state}")

    def later_than(self, beat: Beat) -> Beat:
        """The latest heartbeat, once its tick is beyond this one's."""
        self.wait(0)
        if self.latest.tick_ms <= beat.tick_ms and not self.wait(2000, lambda b: b.tick_ms > beat.tick_ms):
            raise DoubtError("tick_ms did not advance in 2 s")
        return self.latest

    def aged(self, age_ms: int) -> Beat:
        """A heartbeat that is now at least this old."""
        beat = self.latest
        self.wait(beat.arrived_ms + age_ms - self.wire.now_ms())
        return beat

    def reach(self, *states: str, within_ms: int = MOVEMENT_MS) -> Beat | None:
        if self.latest.state in states:
            return self.latest
        return self.wait(within_ms, lambda beat: beat.state in states)

    def stand(self) -> None:
        """Bring it to standing, with a latest heartbeat that postdates every stop and step."""
        self.wait(0)
        if self.latest.state not in ("standing", "fault"):
            stop = self.command("stop")
            self.send(stop)
            self.wait(ANSWER_MS, acknowledges(stop))
            if self.reach("standing", "fault") is None:
                raise AbortError(
                    f"it was still {self.latest.state} {MOVEMENT_MS // 1000} s after a stop", "rule 3"
                )
        if self.latest.state == "fault" and not self.await_clearing():
            raise AbortError("the controller is in fault. Clear that at the controller, and run this again")
        self._outwait_last_change()

    def await_clearing(self) -> bool:
        if self.is_attended:
            self.ask("Clear the fault at the controller")
        return self.reach("standing", within_ms=PERSON_MS if self.is_attended else 3000) is not None

    def ask(self, request: str) -> None:
        _logger.warning(">>> %s, within %d s.", request, PERSON_MS // 1000)

    def walk(self, command: Command | None = None, payload: bytes | None = None) -> Beat:
        """Start a walk, and return the first heartbeat that shows it."""
        self.order(command or self.command("walk"), payload)
        walking = self.reach("walking", within_ms=ANSWER_MS)
        if walking is None:
            raise RefusalError(f"a walk was acknowledged, but the state was {self.latest.state}")
        return walking

    def keep_walking(self, duration_ms: int, **changes: object) -> None:
        deadline_ms = self.wire.now_ms() + duration_ms
        while (remaining_ms := deadline_ms - self.wire.now_ms()) > 0:
            self.stay_walking(min(200, remaining_ms))
            self.order(self.command("renew", None, **changes))

    def stay_walking(self, duration_ms: int) -> None:
        ended = self.wait(duration_ms, lambda beat: beat.state != "walking")
        if ended is not None:
            self._check_not_early(ended)
            raise DoubtError("the lease ran out before a renewal could be sent")

    def await_lapse(self) -> str:
        """Send nothing, and see the walk end with its lease."""
        limit_ms = self.lease_end_ms + SLACK_MS
        last = self.latest
        if last.state == "walking":
            last = (
                self.wait(5000, lambda beat: beat.state != "walking" or beat.tick_ms > limit_ms)
                or self.latest
            )
        if last.state == "walking":
            raise BreachError(f"still walking {last.tick_ms - self.lease_end_ms} ms after the lease ended")
        self._check_not_early(last)
        return f"{last.state} at {last.tick_ms - self.lease_end_ms:+} ms from the lease's end"

    def _check_not_early(self, ended: Beat) -> None:
        early_ms = self.lease_end_ms - ended.tick_ms
        if early_ms > SLACK_MS:  # someone may have pressed its stop, so it must not be started again
            raise AbortError(
                f"the walk ended unasked, in {ended.state}, with {early_ms} ms of its lease left",
                None if ended.state == "fault" else "rule 1",
            )

    def _outwait_last_change(self) -> None:
        def facts(beat: Beat) -> object:
            return beat.state, beat.session, beat.ack

        since = self.latest
        for beat in reversed(self.beats):
            if facts(beat) != facts(since):
                break
            since = beat
        if self.later_than(since).state != "standing":
            state = self.latest.state
            raise AbortError(f"it went from standing to {state} unasked", None if state == "fault" else TABLE)

    def _refusal_window_ms(self) -> int:
        """Long enough for a periodic heartbeat to follow the command, should no prompt one come."""
        trips_ms = sorted(self._round_trips_ms) or [100]
        return 150 + trips_ms[len(trips_ms) // 2]
