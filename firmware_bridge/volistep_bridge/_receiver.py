"""The receiver that controllers are built on: the core, a link, and threads that cannot hold each other up.

The link's thread brings commands, a watchdog ends leases and spots hangs, another thread sends heartbeats,
and two more run the author's callbacks. They share one lock, never held across I/O or a callback.
"""

import atexit
import inspect
import math
import threading
import time
from collections.abc import Callable
from typing import Self

from volistep_bridge._broker import Broker
from volistep_bridge._caller import Caller
from volistep_bridge._clock import now_ms
from volistep_bridge._command import parse_command
from volistep_bridge._core import Action, ReceiverCore
from volistep_bridge._errors import SettingError
from volistep_bridge._link import Link
from volistep_bridge._protocol import HEARTBEAT_INTERVAL_MS, encode_heartbeat, new_id
from volistep_bridge._signals import ended_by_signal

_WATCH_INTERVAL_S = 0.01


class Receiver:
    """Turns the commands for one device into calls of your four functions, and keeps the protocol's rules.

    The callbacks run one at a time on the receiver's threads. Each should start its movement and return.
    One that raises or overruns leads to `fault` and a call of `halt`, which alone may overlap a hung one.

    Parameters
    ----------
    broker
        ``mqtt://HOST:PORT`` or ``mqtts://HOST:PORT``.
    device
        The orthosis's name on the broker.
    step
        Takes ``"left"`` or ``"right"``. Make one step, then call `report_standing`.
    walk
        Takes ``"low"``, ``"medium"`` or ``"high"``. Walk until told otherwise. Called again on a new speed.
    stop
        Finish the step, then call `report_standing`, even if already standing.
    halt
        Go to the safe posture now, then call `report_standing` or `report_fault`. It can come in any state.
    callback_timeout_s
        How long a callback may take to return.
    standing_timeout_s
        How long after a step, stop or halt `report_standing` may take before that is a fault.
    """

    def __init__(
        self,
        broker: str | Broker,
        device: str,
        *,
        step: Callable[[str], object],
        walk: Callable[[str], object],
        stop: Callable[[], object],
        halt: Callable[[], object],
        callback_timeout_s: float = 0.25,
        standing_timeout_s: float = 5.0,
    ) -> None:
        callbacks: dict[str, Callable[..., object]] = {"step": step, "walk": walk, "stop": stop, "halt": halt}
        for name, callback in callbacks.items():
            _check_callback(name, callback)
        _check_timeout("callback_timeout_s", callback_timeout_s)
        _check_timeout("standing_timeout_s", standing_timeout_s)
        self._link = Link(
            Broker.from_url(broker) if isinstance(broker, str) else broker,
            device,
            role="controller",
            subscribe=["command"],
            on_message=self._on_message,
        )
        self._core = ReceiverCore(new_id())
        self._changed = threading.Condition()
        self._caller = Caller(callbacks, callback_timeout_s, self._changed, self.report_fault)
        self._standing_timeout_s = standing_timeout_s
        self._acted_ms = 0
        self._reason: str | None = None
        self._stage = "new"  # then open, closing and closed
        self._sending = threading.Lock()  # keeps heartbeats in the order of their ticks

    @property
    def state(self) -> str:
        """``standing``, ``stepping``, ``walking``, ``stopping`` or ``fault``."""
        return self._core.state

    @property
    def reason(self) -> str | None:
        """Why it last stopped or faulted, for people to read. None once it moves again."""
        return self._reason

    @property
    def is_connected(self) -> bool:
        return self._link.is_up

    def report_standing(self) -> None:
        """Say that the step, stop or halt is complete. During a walk it asks for a stop."""
        with self._changed:
            if not self._caller.has_waiting:  # else it answers an older call than the one to come
                self._report("stood", "the controller stood by itself")

    def request_stop(self) -> None:
        """The controller's own stop, such as a button. It needs no network."""
        with self._changed:
            self._report("stop", "the controller's own stop")

    def report_fault(self, reason: str) -> None:
        """Halt, and refuse all motion until `clear_fault`."""
        with self._changed:
            self._report("fault", reason)

    def clear_fault(self) -> bool:
        """Say that the fault is mended and the device stands. False if a callback has yet to return."""
        with self._changed:
            if self.state == "fault" and self._caller.is_idle and not self._caller.has_hung:
                self._report("clear", None)
                self._reason = None
            return self.state != "fault"

    def open(self, timeout_s: float = 5) -> None:
        """Connect, allowing the broker `timeout_s` to come up, or raise BrokerError. Call it once."""
        with self._changed:
            if self._stage != "new":
                raise RuntimeError("This receiver has been opened before. Make a new one.")
            self._stage = "open"
            self._caller.start()
        atexit.register(self.close)
        try:
            threading.Thread(target=self._watch, name="controller watchdog", daemon=True).start()
            threading.Thread(target=self._beat, name="controller heartbeat", daemon=True).start()
            self._link.open(timeout_s)
        except BaseException:
            self.close()
            raise
        self._send_heartbeat()

    def close(self) -> None:
        """Halt, wait for standing or a fault, and disconnect. It also runs when the interpreter exits."""
        with self._changed:
            if self._stage in ("new", "closed"):
                return
            self._stage = "closing"
            self._report("halt", "the receiver is closing")
            self._caller.submit(Action("halt"))  # whatever the state: the receiver may be wrong about it
            # The watchdog bounds this wait.
            self._changed.wait_for(lambda: self._caller.is_idle and self.state in ("standing", "fault"))
            self._stage = "closed"
            self._caller.close()
        atexit.unregister(self.close)
        self._send_heartbeat()
        self._link.close()

    def run(self) -> None:
        """Open, serve until SIGINT, SIGTERM or SIGHUP, and close."""
        with ended_by_signal(), self:
            while self._stage == "open":
                time.sleep(HEARTBEAT_INTERVAL_MS / 1000)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _on_message(self, _name: str, payload: bytes, retained: bool) -> None:
        command = parse_command(payload, retained=retained)
        with self._changed:
            if command is None or self._stage != "open":
                return
            now = now_ms()
            self._act(self._core.poll(now), "the lease ran out")
            is_motion = command.kind not in ("stop", "halt")
            self._act(self._core.receive(command, now), None if is_motion else f"told to {command.kind}")
        self._send_heartbeat()

    def _report(self, event: str, reason: str | None) -> None:
        self._act(self._core.report(event, now_ms()), reason, is_fault=event == "fault")
        self._changed.notify_all()

    def _act(self, action: Action | None, reason: str | None, *, is_fault: bool = False) -> None:
        if action is not None:
            if is_fault or self.state != "fault":  # a fault keeps its first cause
                self._reason = reason
            self._acted_ms = now_ms()
            self._caller.submit(action)
            self._changed.notify_all()

    def _watch(self) -> None:
        while self._stage != "closed":
            with self._changed:
                self._act(self._core.poll(now_ms()), "the lease ran out")
                self._caller.check_for_hang()
                is_overdue = now_ms() - self._acted_ms > 1000 * self._standing_timeout_s
                if is_overdue and self.state in ("stepping", "stopping"):
                    self.report_fault(f"not standing after {self._standing_timeout_s:g} s")
            time.sleep(_WATCH_INTERVAL_S)

    def _beat(self) -> None:
        due_ms = now_ms()
        while self._stage != "closed":
            state = self.state
            self._send_heartbeat()
            if (now := now_ms()) >= due_ms:
                due_ms = now + HEARTBEAT_INTERVAL_MS - (now - due_ms) % HEARTBEAT_INTERVAL_MS
            with self._changed:
                while self.state == state and (wait_ms := due_ms - now_ms()) > 0:
                    self._changed.wait(wait_ms / 1000)

    def _send_heartbeat(self) -> None:
        with self._sending:
            with self._changed:
                now = now_ms()
                self._act(self._core.poll(now), "the lease ran out")  # in case the watchdog is running late
                heartbeat = self._core.heartbeat(now)
            self._link.publish("controller", encode_heartbeat(heartbeat))


def _check_callback(name: str, callback: Callable[..., object]) -> None:
    if not callable(callback) or inspect.iscoroutinefunction(callback):
        raise SettingError(f"{name} is {callback!r}. Give a plain function, not an async one.")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # some built-in functions have none
        return
    try:
        signature.bind(*{"step": [""], "walk": [""]}.get(name, []))
    except TypeError:
        wanted = {"step": "the side", "walk": "the speed"}.get(name, "no arguments")
        raise SettingError(f"{name} takes {signature}, but will be called with {wanted}.") from None


def _check_timeout(name: str, seconds: float) -> None:
    if not 0 < seconds < math.inf:
        raise SettingError(f"{name} is {seconds}. Give a finite number of seconds above 0.")
