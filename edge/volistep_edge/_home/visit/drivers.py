"""What an exercise's EEG drives: nothing, the avatar, or the runtime and its orthosis.

`drive` fills a thread of its own until `stop`, and reports in the runtime's messages, with the `speed`
added to each decision. The other methods are for any thread, and never wait.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from volistep_bridge._broker import Broker
from volistep_edge._control.pacer import Pacer, Pacing
from volistep_edge._control.requests import Report
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._decoding.chain import Chain
from volistep_edge._home.visit.pages import Page
from volistep_edge._runtime.companion import Companion
from volistep_edge._runtime.runtime import Runtime
from volistep_edge._sources.source import Source
from volistep_edge._stream import Block
from volistep_models._file import ModelFile

LONGEST_PAGE_LAG_S = 1.5

_READ_TIMEOUT_S = 0.2
_STANDING_WAIT_S = 2.0

Hear = Callable[[str, dict[str, Any]], None]


class Driver(Protocol):
    def drive(self, hear: Hear) -> None: ...

    def hold(self, *, held: bool) -> None: ...

    def stop(self, reason: str) -> None: ...


class AvatarDriver:
    """The runtime's chain and pacer, with no link to anything. Without a model it only drains the source."""

    def __init__(
        self, source: Source, model: ModelFile | None, pacing: Pacing, companions: Sequence[Companion]
    ) -> None:
        self._source, self._model, self._companions = source, model, companions
        self._pacer = None if model is None else Pacer(model.spec.classes, model.spec.rule, pacing)
        self._lock = threading.Lock()
        self._is_held, self._is_stopped = True, False

    def drive(self, hear: Hear) -> None:
        with contextlib.closing(self._source):
            info = self._source.open()
            chain = None if self._model is None else Chain(self._model, info, where="The headset")
            for companion in self._companions:
                companion.open(info)
            while not self._is_stopped:
                if (block := self._source.read(_READ_TIMEOUT_S)) is None:
                    continue
                if chain is not None:
                    self._decode(chain, block, hear)
                self._feed_companions(block)

    def hold(self, *, held: bool) -> None:
        with self._lock:
            self._is_held = held
            if self._pacer is not None:
                self._pacer.interrupt()

    def stop(self, reason: str) -> None:
        self._is_stopped = True

    def _feed_companions(self, block: Block) -> None:
        for request in [request for companion in self._companions for request in companion.feed(block)]:
            if self._pacer is not None and not isinstance(request, Report):
                with self._lock:
                    self._pacer.take(request)

    def _decode(self, chain: Chain, block: Block, hear: Hear) -> None:
        assert self._model is not None and self._pacer is not None  # noqa: PT018
        for decision in chain.feed(block.counts, block.gaps, block.acceleration_g):
            with self._lock:
                state = self._pacer.update(decision, may_start=not self._is_held)
            names = (f"p_{name}" for name in self._model.spec.classes)
            fields = {
                "time_s": decision.time_s,
                "state": state,
                "doubt": self._pacer.doubt,
                "speed": self._pacer.speed,
            }
            hear("decision", fields | dict(zip(names, decision.probabilities, strict=True)))


class OrthosisDriver:
    """The runtime, which begins disarmed and held, and stays armed only while `page` keeps up."""

    def __init__(
        self,
        source: Source,
        model: ModelFile,
        pacing: Pacing,
        companions: Sequence[Companion],
        broker: Broker,
        device: str,
        page: Page,
    ) -> None:
        self._runtime = Runtime(
            model, source, broker, device, RunSettings(pacing), companions=companions, with_heartbeats=True
        )
        self._speed = pacing.speed
        self._runtime.hold(held=True)
        self._page = page
        self._token = ""
        self._stopped_s: float | None = None

    def drive(self, hear: Hear) -> None:
        is_armed = is_moving = False
        with self._runtime as runtime:
            for name, fields in runtime.messages():
                if name == "status":
                    is_armed, self._token = fields["state"] == "armed", str(fields.get("token", ""))
                elif name == "controller":
                    is_moving = fields["state"] not in ("standing", "fault")
                elif name == "command":
                    self._speed = str(fields.get("speed", self._speed))
                # Watched here, not in the server's loop, so that a stuck server disarms too.
                if is_armed and self._page.behind_s > LONGEST_PAGE_LAG_S:
                    runtime.disarm("page lost")
                hear(name, fields | {"speed": self._speed} if name == "decision" else fields)
                # Leaving sends a halt, which would overrule the stop while the leg finishes its step.
                if self._stopped_s is not None and (
                    not is_moving or time.monotonic() > self._stopped_s + _STANDING_WAIT_S
                ):
                    runtime.stop("exercise ended")

    def arm(self) -> None:
        self._runtime.arm(self._token)

    def hold(self, *, held: bool) -> None:
        self._runtime.hold(held=held)

    def stop(self, reason: str) -> None:
        self._runtime.disarm(reason)
        self._runtime.hold(held=True)  # in case another operator arms it in the moment that it has left
        self._stopped_s = time.monotonic()
