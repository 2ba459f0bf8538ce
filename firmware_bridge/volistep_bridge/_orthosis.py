"""The simulated orthosis: a gait model on the public receiver, with faults to inject."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from volistep_bridge._broker import Broker
from volistep_bridge._clock import now_ms
from volistep_bridge._errors import SettingError
from volistep_bridge._gait import Gait, Pose
from volistep_bridge._receiver import Receiver

INJECTIONS = {
    "stop": "press the orthosis's own stop button",
    "fault": "report a hardware fault",
    "clear": "clear the fault",
    "jam": "freeze a step so that it never ends",
    "crash": "make the next callback raise",
    "hang": "make the next callback hang for 2 s",
    "restart": "restart the controller",
}

_CONTROL_INTERVAL_S = 0.01
_HANG_S = 2.0
_STANDING_TIMEOUT_S = 2.0
_BROKER_PATIENCE_S = 2.0
_MAX_NEWS = 1000


@dataclass(frozen=True)
class Snapshot:
    state: str
    reason: str | None
    is_connected: bool
    pose: Pose
    steps: int


class SimulatedOrthosis:
    """Runs on threads of its own inside a `with` block. It prints nothing: ask for `snapshot` and `news`."""

    def __init__(self, broker: str | Broker, device: str, *, clock_ms: Callable[[], int] = now_ms) -> None:
        self._broker = broker
        self._device = device
        self._clock_ms = clock_ms
        self._gait = Gait()
        self._lock = threading.Lock()
        self._owes_report = False
        self._sabotage: str | None = None
        self._news: deque[str] = deque(maxlen=_MAX_NEWS)
        self._is_closed = threading.Event()
        self._receiver = self._new_receiver()
        self._told_state = "standing"
        self._told_connected: bool | None = None
        self._thread = threading.Thread(target=self._control, name="simulated orthosis", daemon=True)

    def __enter__(self) -> Self:
        self._receiver.open(_BROKER_PATIENCE_S)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._receiver.close()
        self._is_closed.set()
        self._thread.join()
        self._tell_state()

    def snapshot(self) -> Snapshot:
        with self._lock:
            receiver, pose = self._receiver, self._gait.pose(self._clock_ms())
            return Snapshot(receiver.state, receiver.reason, receiver.is_connected, pose, self._gait.steps)

    def news(self) -> list[str]:
        """A line for each thing that has happened since the last call."""
        return [self._news.popleft() for _ in range(len(self._news))]

    def inject(self, word: str) -> None:
        """Do one of the `INJECTIONS`."""
        if word not in INJECTIONS:
            raise SettingError(f"The orthosis does not know {word!r}. Choose from {', '.join(INJECTIONS)}.")
        self._news.append(f"injected: {word}")
        if word == "stop":
            self._receiver.request_stop()
        elif word == "fault":
            self._receiver.report_fault("injected hardware fault")
        elif word == "clear":
            self._clear()
        elif word == "restart":
            self._restart()
        elif word == "jam":
            with self._lock:
                self._gait.jam(self._clock_ms())
        else:
            self._sabotage = word

    def _clear(self) -> None:
        is_at_rest = self.snapshot().pose.phase == "standing"
        if self._receiver.state == "fault" and not (is_at_rest and self._receiver.clear_fault()):
            self._news.append("the fault stays until the halt is over; clear it again")

    def _restart(self) -> None:
        self._receiver.close()
        self._receiver = self._new_receiver()
        self._receiver.open(_BROKER_PATIENCE_S)

    def _new_receiver(self) -> Receiver:
        return Receiver(
            self._broker,
            self._device,
            step=lambda side: self._drive(lambda now: self._gait.step(side, now), f"stepping: {side}"),
            walk=lambda speed: self._drive(
                lambda now: self._gait.walk(speed, now), f"walking: {speed} speed"
            ),
            stop=lambda: self._drive(self._gait.stop),
            halt=lambda: self._drive(self._gait.halt),
            standing_timeout_s=_STANDING_TIMEOUT_S,
        )

    def _drive(self, move: Callable[[int], None], line: str | None = None) -> None:
        sabotage, self._sabotage = self._sabotage, None
        if sabotage == "crash":
            raise RuntimeError("injected crash")
        if sabotage == "hang":
            time.sleep(_HANG_S)
        with self._lock:
            move(self._clock_ms())
            self._owes_report = True
            if line is not None:
                self._news.append(line)
            self._tell_state()

    def _control(self) -> None:
        while not self._is_closed.wait(_CONTROL_INTERVAL_S):
            with self._lock:
                if self._owes_report and self._gait.pose(self._clock_ms()).phase == "standing":
                    self._owes_report = False
                    self._receiver.report_standing()
                self._tell_state()
            is_connected = self._receiver.is_connected
            if self._told_connected not in (None, is_connected):
                self._news.append("connected again" if is_connected else "not connected to the broker")
            self._told_connected = is_connected

    def _tell_state(self) -> None:
        state = self._receiver.state
        if state != self._told_state:
            self._told_state = state
            if state == "standing":
                self._news.append(f"standing (steps so far: {self._gait.steps})")
            elif state in ("stopping", "fault"):
                self._news.append(f"{state}: {self._receiver.reason}")
