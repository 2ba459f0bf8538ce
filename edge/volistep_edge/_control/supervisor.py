"""The runtime's end of the protocol: turns what happens, and when, into events at the gate.

Every entry point looks at the deadlines before it takes in anything new. Otherwise the first packet after a
freeze would hide the silence before it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from volistep_bridge._protocol import Heartbeat, new_id, parse_heartbeat, parse_object
from volistep_edge._control.controller_watch import ControllerWatch
from volistep_edge._control.gate import Event, Fields, Gate, State
from volistep_edge._control.pacer import Pacer, Pacing
from volistep_edge._control.requests import Choice, Report, Request
from volistep_edge._control.rivals import RivalWatch
from volistep_edge._control.signal_watch import SignalWatch
from volistep_edge._control.status import StatusBoard
from volistep_edge._decoding.decision import Decision
from volistep_models._spec import DecisionRule

LONGEST_RENEWAL_GAP_S = 0.3
UNHEARD_STOP_S = 0.25  # how long a stop is repeated when nobody need answer

_IN_A_BOUT = (State.STARTING, State.WALKING)


@dataclass(frozen=True)
class RunSettings:
    pacing: Pacing = Pacing()  # noqa: RUF009  (it is frozen)
    arm: bool = False
    budget_ms: float = 50.0
    controller_optional: bool = False
    allow_chance: bool = False


class Supervisor:
    """Decides what one session publishes. `send` takes a topic's name and the fields, and never waits.

    It never arms on a `chance_level` model, unless the settings allow that.
    """

    def __init__(
        self,
        classes: Sequence[str],
        rule: DecisionRule,
        settings: RunSettings,
        send: Callable[[str, Fields], None],
        *,
        chance_level: bool = False,
    ) -> None:
        self.session = new_id()
        self.rivals = RivalWatch(self.session)
        self._send = send
        self._probability_names = [f"p_{name}" for name in classes]
        self._pacer = Pacer(classes, rule, settings.pacing)
        self._gate = Gate(self.session, partial(self._publish, "command"))
        self._status = StatusBoard(self.session, partial(self._publish, "status"), new_id)
        self._signal = SignalWatch(settings.budget_ms / 1000)
        self._controller = None if settings.controller_optional else ControllerWatch()
        self._arm_once = settings.arm
        self._unfit = chance_level and not settings.allow_chance
        self._connected = self._held = False
        self._reason = "just started"
        self._obstacle = ""
        self._commanded = "stand"
        self._now_s = float("-inf")

    @property
    def stop_pending(self) -> bool:
        return self._gate.stop_pending

    def next_deadline_s(self) -> float:
        """When `on_time` is next needed. It moves earlier only in a call that sends something."""
        gate = self._gate
        deadlines_s = [gate.repeat_due_s, float("inf") if gate.state is State.OFFLINE else self._status.due_s]
        if gate.armed:
            deadlines_s.append(self._signal.deadline_s)
            if self._controller is not None:
                deadlines_s.append(self._controller.deadline_s)
        return min(deadlines_s)

    def on_time(self, now_s: float) -> None:
        self._watch(now_s)
        if self._controller is None and now_s >= self._gate.stopped_s + UNHEARD_STOP_S:
            self._gate.take_as_accepted()
        self._gate.repeat_stop(now_s)
        self._show_status()

    def on_link(self, now_s: float, *, up: bool) -> None:
        self._watch(now_s)
        self._connected = up
        if up:
            self.rivals.note_connected(now_s)
            self._status.revoke_tokens()
            self._show_status()
        else:
            self._fault("broker lost")

    def on_data(self, arrival_s: float, age_s: float, now_s: float) -> None:
        self._watch(now_s)
        self._signal.note_data(arrival_s, age_s, now_s)
        self._watch(now_s)

    def on_no_data(self) -> None:
        self._signal.note_no_data()

    def on_decision(self, decision: Decision, now_s: float) -> None:
        """Command what the decision calls for. `on_published` must follow."""
        self._watch(now_s)
        if self._signal.note_decision(decision.doubt, now_s):
            doubts = decision.doubt or "late", decision.doubt_going_on or "late"
            decision = Decision(decision.time_s, decision.probabilities, *doubts)
        self._watch(now_s)
        if self._arm_once:
            self._try_to_arm("armed at the start")
        gate = self._gate
        if gate.state in _IN_A_BOUT and now_s - gate.moved_s > LONGEST_RENEWAL_GAP_S:
            self._end_motion()
        may_start = gate.state is State.STANDING and not (self._held or self._controller_obstacle())
        self._commanded = self._pacer.update(decision, may_start=may_start)
        self._command(self._commanded)

    def on_published(self, decision: Decision, now_s: float) -> None:
        """Close the latency measurement, and only then spend time on the displays."""
        latency_s = self._signal.note_published(now_s)
        self._watch(now_s)
        fields: Fields = {"session": self.session, "time_s": round(decision.time_s, 4)}
        for name, probability in zip(self._probability_names, decision.probabilities, strict=True):
            fields[name] = round(probability, 4)
        fields |= {
            "state": self._commanded,
            "doubt": self._pacer.doubt,
            "latency_ms": round(latency_s * 1000, 3),
        }
        self._publish("decision", fields)

    def on_request(self, request: Request, now_s: float) -> None:
        """A chosen stop leaves at once. Motion and a new speed wait for the next decision."""
        self._watch(now_s)
        if isinstance(request, Report):
            self._publish(request.topic, {"session": self.session} | request.fields)
            return
        self._pacer.take(request)
        if isinstance(request, Choice) and request.option == "stop":
            self._gate.stop(Event.STOP, now_s)

    def on_message(self, name: str, payload: bytes, now_s: float, *, retained: bool) -> Heartbeat | None:
        """Return the message, if it is a live heartbeat."""
        self._watch(now_s)
        if name == "status":
            if (status := parse_object(payload)) is not None:
                self._hear_status(status, retained=retained)
        elif name == "operator":
            self._obey_operator(parse_object(payload) or {}, retained=retained)
        elif not retained and (heartbeat := parse_heartbeat(payload)):
            self._hear_controller(heartbeat)
            return heartbeat
        return None

    def disarm(self, reason: str, now_s: float) -> None:
        self._now_s = now_s
        self._gate.stop(Event.DISARM, now_s)
        self._pacer.interrupt()
        self._status.revoke_tokens()
        self._arm_once, self._reason, self._obstacle = False, reason, ""
        self._show_status()

    def hold(self, now_s: float, *, held: bool) -> None:
        """While held, it stays armed but stands. Either change ends any motion, and spends any intent."""
        self._watch(now_s)
        self._held = held
        self._end_motion()

    def on_exit(self, reason: str, now_s: float) -> None:
        self._now_s, self._arm_once = now_s, False
        self._gate.stop(Event.EXIT, now_s, reason)
        self._pacer.interrupt()

    def _watch(self, now_s: float) -> None:
        self._now_s = now_s
        gate = self._gate
        if not gate.armed:
            return
        if reason := self._signal.fault(now_s) or (self._controller and self._controller.fault(now_s)):
            self._fault(reason)

    def _command(self, wanted: str) -> None:
        gate = self._gate
        if wanted == "stand":
            if gate.state in _IN_A_BOUT:
                gate.stop(Event.STOP, self._now_s)
            return
        details: Fields
        if wanted == "walk":
            event = Event.RENEW if gate.state in _IN_A_BOUT else Event.WALK
            details = {"speed": self._pacer.speed}
        else:
            event, details = Event.STEP, {"side": wanted}
        if self._controller is None:
            gate.move(event, details, None, self._now_s)
            gate.take_as_accepted()
        else:
            gate.move(event, details, self._controller.newest, self._now_s)

    def _end_motion(self) -> None:
        self._gate.stop(Event.STOP, self._now_s)
        self._pacer.interrupt()

    def _fault(self, reason: str) -> None:
        self._status.revoke_tokens()
        if self._gate.stop(Event.FAULT, self._now_s, reason):
            self._pacer.interrupt()
            self._reason, self._obstacle = reason, ""
        self._show_status()

    def _hear_status(self, status: Fields, *, retained: bool) -> None:
        self.rivals.hear(status, retained=retained, now_s=self._now_s)
        if not retained and status.get("state") == "offline":
            # A dead connection's last will has replaced our status, and would pass for proof of a standstill.
            self._status.due_s = self._now_s
            self._show_status()

    def _hear_controller(self, heartbeat: Heartbeat) -> None:
        controller, gate = self._controller, self._gate
        if controller is None:
            return
        if controller.has_restarted(heartbeat):
            self._fault("controller restarted")
        if not controller.hear(heartbeat, self._now_s):
            return
        gate.hear(heartbeat)
        self._watch(self._now_s)
        if gate.ended_unasked(heartbeat):
            self._fault("controller stopped unasked")
        elif gate.start_has_failed(heartbeat):
            if gate.state is State.STEPPING:
                self._pacer.retract_step()
            self._end_motion()

    def _obey_operator(self, request: Fields, *, retained: bool) -> None:
        action = request.get("action")
        if action == "disarm":
            self.disarm("disarmed by the operator", self._now_s)
        elif action == "arm" and not retained:
            has_token = self._status.redeem(request.get("token"), self._now_s)
            if self._gate.armed:
                return
            if has_token:
                self._try_to_arm("armed by the operator")
            else:
                self._obstacle = "the token is unknown, used or too old"
                self._show_status()

    def _try_to_arm(self, reason: str) -> None:
        self._obstacle = (
            ("the model is no better than chance" if self._unfit else "")
            or ("" if self._connected else "no broker")
            or self.rivals.obstacle(self._now_s)
            or self._signal.obstacle(self._now_s)
            or self._controller_obstacle()
        )
        if not self._obstacle and self._gate.arm():
            self._pacer.interrupt()
            self._status.revoke_tokens()
            self._arm_once, self._reason = False, reason
        self._show_status()

    def _controller_obstacle(self) -> str:
        if self._controller is not None and (obstacle := self._controller.obstacle(self._now_s)):
            return obstacle
        return "the last stop is not yet acknowledged" if self._gate.stop_pending else ""

    def _show_status(self) -> None:
        gate = self._gate
        if gate.state is not State.OFFLINE:
            reason = f"{self._reason}; cannot arm: {self._obstacle}" if self._obstacle else self._reason
            self._status.show("armed" if gate.armed else gate.state.name.lower(), reason, self._now_s)

    def _publish(self, name: str, fields: Fields) -> None:
        if self._now_s >= self.rivals.quiet_until_s and not self.rivals.must_leave:
            self._send(name, fields)
