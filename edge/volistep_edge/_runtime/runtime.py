"""The live runtime: a thin shell of threads around the chain and the supervisor.

One thread reads and decodes, the link's thread hears the network, and one keeps the deadlines, so that a hung
headset or decoder still ends in a halt. They meet at one lock, which is never held across anything slow.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Self

from volistep_bridge._broker import Broker
from volistep_bridge._link import Link
from volistep_bridge._protocol import encode
from volistep_edge._control.gate import Fields
from volistep_edge._control.requests import Request
from volistep_edge._control.status import offline_status
from volistep_edge._control.supervisor import RunSettings, Supervisor
from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError, RunError
from volistep_edge._runtime.companion import Companion
from volistep_edge._runtime.process import outrank_other_threads
from volistep_edge._sources.source import Source
from volistep_models._file import ModelFile

_READ_TIMEOUT_S = 0.2
_LAST_HALT_WAIT_S = 1.0
_SOURCE_CLOSE_WAIT_S = 5.0
_MAX_UNREAD_MESSAGES = 2000


class Runtime:
    """Runs from entering its `with` block until the source ends, something fails, or `stop` is called.

    Leaving the block waits for the last halt, and raises whatever ended the run early.
    """

    def __init__(
        self,
        model: ModelFile,
        source: Source,
        broker: Broker,
        device: str,
        settings: RunSettings,
        *,
        companions: Sequence[Companion] = (),
        with_heartbeats: bool = False,
    ) -> None:
        if model.spec.task != "imagery" and not companions:
            raise InputError(
                f"The model {model.name} is a {model.spec.task} decoder, which cannot drive by itself. "
                "Give an imagery model, or use a P300 model with the menu of 'volistep home'."
            )
        if model.spec.task == "imagery" and "idle" not in model.spec.classes:
            raise InputError(
                f"The model {model.name} has no idle class, so it cannot tell rest from intent. "
                "Train one with a label mapped to idle."
            )
        chance_level = model.spec.is_chance_level
        if chance_level and settings.arm and not settings.allow_chance:
            raise InputError(
                f"The model {model.name} scored no better than chance, so it would start at random. "
                "Calibrate and train again, or give --allow-chance if nobody can be hurt."
            )
        self._model, self._source, self._broker, self._device = model, source, broker, device
        self._companions, self._with_heartbeats = tuple(companions), with_heartbeats
        self._supervisor = Supervisor(
            model.spec.classes, model.spec.rule, settings, self._publish, chance_level=chance_level
        )
        self._link = Link(
            broker,
            device,
            role="runtime",
            subscribe=("status", "controller", "operator"),
            on_message=self._on_message,
            on_up=lambda: self._on_link(up=True),
            on_down=lambda: self._on_link(up=False),
            will=("status", encode(offline_status(self._supervisor.session, "connection lost"))),
        )
        self._turn = threading.Condition()
        self._wake_s = float("-inf")
        self._exit_reason = ""
        self._failure: Exception | None = None
        self._unread: queue.SimpleQueue[tuple[str, Fields] | None] = queue.SimpleQueue()
        self._decoder = threading.Thread(target=self._decode, name="decoder", daemon=True)
        self._timekeeper = threading.Thread(target=self._keep_time, name="timekeeper", daemon=True)

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as on_failure:
            info = self._source.open()
            on_failure.callback(self._source.close)
            self._chain = Chain(self._model, info, where="The source")
            for companion in self._companions:
                companion.open(info)
            self._make_sure_we_are_alone()
            self._link.open()
            on_failure.pop_all()
        self._timekeeper.start()
        self._decoder.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._timekeeper.join()
        self._decoder.join(_SOURCE_CLOSE_WAIT_S)
        if self._supervisor.rivals.must_leave:
            raise self._rival_error()
        if self._failure is not None:
            raise self._failure

    @property
    def saturations(self) -> int:
        return self._chain.saturations

    def stop(self, reason: str = "runtime stopped") -> None:
        """Halt the orthosis and end the run. It does not wait."""
        with self._turn:
            if not self._exit_reason:
                self._exit_reason = reason
                self._supervisor.on_exit(reason, time.monotonic())
                self._turn.notify_all()

    def arm(self, token: str) -> None:
        """Ask as an operator would, with the token of a recent `status`. The next `status` has the answer."""
        self._on_message("operator", encode({"action": "arm", "token": token}), retained=False)

    def disarm(self, reason: str = "disarmed by the operator") -> None:
        with self._turn:
            self._supervisor.disarm(reason, time.monotonic())

    def hold(self, *, held: bool) -> None:
        """Keep the orthosis standing without disarming it, as between an exercise's trials."""
        with self._turn:
            self._supervisor.hold(time.monotonic(), held=held)

    def request(self, request: Request) -> None:
        with self._turn:
            self._supervisor.on_request(request, time.monotonic())

    def messages(self) -> Iterator[tuple[str, Fields]]:
        """Yield the topic and fields of all that we publish, until the run ends. A slow reader misses some.

        The controller's heartbeats come too, if the runtime was made `with_heartbeats`.
        """
        yield from iter(self._unread.get, None)
        self._unread.put(None)  # so that a later call ends too

    def _make_sure_we_are_alone(self) -> None:
        """Listen on a link without a last will, which would overwrite the other runtime's status."""
        rivals = self._supervisor.rivals
        link = Link(
            self._broker, self._device, role="runtime", subscribe=("status",), on_message=self._on_message
        )
        with link, self._turn:
            self._turn.wait_for(lambda: rivals.must_leave, max(0.0, rivals.quiet_until_s - time.monotonic()))
        if rivals.must_leave:
            raise self._rival_error()

    def _rival_error(self) -> RunError:
        return RunError(
            f"Another runtime is already running for the device {self._device}, so this one has left. "
            "Stop that one, or choose another --device."
        )

    def _decode(self) -> None:
        try:
            with contextlib.closing(self._source):
                try:
                    while not self._exit_reason:
                        self._decode_next_block()
                except EOFError:
                    self.stop("end of the stream")
                except Exception as error:
                    self._failure = error
                finally:
                    self.stop("runtime failed")  # before closing, which may be slow
        except Exception as error:
            self._failure = self._failure or error

    def _decode_next_block(self) -> None:
        supervisor = self._supervisor
        block = self._source.read(_READ_TIMEOUT_S)
        with self._turn:
            if block is None:
                supervisor.on_no_data()
                return
            supervisor.on_data(block.arrival_s, block.age_s, time.monotonic())
        for decision in self._chain.feed(block.counts, block.gaps, block.acceleration_g):
            with self._turn:
                supervisor.on_decision(decision, time.monotonic())
                supervisor.on_published(decision, time.monotonic())
        for companion in self._companions:
            for request in companion.feed(block):
                self.request(request)

    def _keep_time(self) -> None:
        try:
            outrank_other_threads()
            with self._turn:
                while not self._exit_reason:
                    self._tick(float("inf"))
                give_up_s = time.monotonic() + _LAST_HALT_WAIT_S
                while self._awaits_last_halt() and time.monotonic() < give_up_s:
                    self._tick(give_up_s)
        except Exception as error:
            self._failure = error
            self.stop("runtime failed")
        finally:
            self._leave()

    def _awaits_last_halt(self) -> bool:
        return self._supervisor.stop_pending and not self._supervisor.rivals.must_leave

    def _tick(self, latest_s: float) -> None:
        self._wake_s = min(latest_s, self._supervisor.next_deadline_s())
        self._turn.wait(max(0.0, self._wake_s - time.monotonic()))
        self._supervisor.on_time(time.monotonic())

    def _leave(self) -> None:
        with self._turn:
            rivals = self._supervisor.rivals
            if not rivals.must_leave and time.monotonic() >= rivals.quiet_until_s:
                self._publish("status", offline_status(self._supervisor.session, self._exit_reason))
        self._link.close()
        self._unread.put(None)

    def _on_link(self, *, up: bool) -> None:
        with self._turn:
            self._supervisor.on_link(time.monotonic(), up=up)

    def _on_message(self, name: str, payload: bytes, retained: bool) -> None:
        with self._turn:
            heartbeat = self._supervisor.on_message(name, payload, time.monotonic(), retained=retained)
            if self._supervisor.rivals.must_leave:
                self.stop("another runtime")
            elif self._exit_reason:
                self._turn.notify_all()  # this may be the answer to the last halt
        if heartbeat is not None and self._with_heartbeats:
            self._keep_for_the_reader(name, dict(vars(heartbeat)))

    def _publish(self, name: str, fields: Fields) -> None:
        self._link.publish(name, encode(fields), retain=name == "status")
        self._keep_for_the_reader(name, fields)
        if name in ("command", "status") and not fields.get("renew"):
            self._turn.notify_all()  # a deadline may have come closer

    def _keep_for_the_reader(self, name: str, fields: Fields) -> None:
        if self._unread.qsize() < _MAX_UNREAD_MESSAGES:
            self._unread.put((name, fields))
