"""Packets that are already at hand, captured or simulated, put through their driver at their own times."""

import itertools
import time
from collections.abc import Callable, Iterator

from volistep_edge._errors import InputError
from volistep_edge._headsets.capture import CaptureWriter, WireEvent
from volistep_edge._headsets.driver import Driver, take_commands
from volistep_edge._sources.filling import GapFiller
from volistep_edge._sources.gathering import Stretch
from volistep_edge._sources.reception import Conversation, Reception
from volistep_edge._sources.timeline import SETTLE_S
from volistep_edge._stream import Block, StreamInfo


class PlayedSource:
    """The first samples are due at the first `read`. After the last event it raises `EOFError`."""

    def __init__(
        self,
        driver: type[Driver],
        events: Iterator[WireEvent],
        *,
        settle_s: float = SETTLE_S,
        capture: CaptureWriter | None = None,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self._driver, self._events, self._capture = driver, events, capture
        self._clock, self._sleep = clock, sleep
        self._reception = Reception(settle_s=settle_s)
        self._conversation: Conversation | None = None
        self._blocks: Iterator[Block] = iter(())
        self._upcoming: WireEvent | None = None
        self._first_s = 0.0
        self._offset_s: float | None = None  # from the events' times to the clock's

    def open(self) -> StreamInfo:
        if self._capture is not None:
            self._capture.open()
        try:
            for event in self._events:
                if stretches := self._happen(event):
                    self._first_s, self._filler = event.time_s, GapFiller(self._reception.info.rate_hz)
                    self._queue(stretches)
                    return self._reception.info
            raise InputError(
                f"The packets hold no usable samples of the {self._driver.title}. "
                "Capture for a few seconds more."
            )
        except BaseException:
            self.close()
            raise

    def read(self, timeout_s: float) -> Block | None:
        now_s = self._clock()
        give_up_s = now_s + timeout_s
        if self._offset_s is None:
            self._offset_s = now_s - self._first_s
        while (block := next(self._blocks, None)) is None:
            event = self._upcoming = self._upcoming or next(self._events, None)
            if event is None:
                raise EOFError
            due_s = event.time_s + self._offset_s
            if (wait_s := min(due_s, give_up_s) - self._clock()) > 0:
                self._sleep(wait_s)
            if due_s > give_up_s:
                return None
            self._upcoming = None
            self._queue(self._happen(event))
        block.arrival_s += self._offset_s
        return block

    def close(self) -> None:
        self._events = iter(())  # lets go of a capture's file
        if self._capture is not None:
            self._capture.close()

    def _queue(self, stretches: list[Stretch]) -> None:
        self._blocks = itertools.chain.from_iterable(map(self._filler.blocks, stretches))

    def _happen(self, event: WireEvent) -> list[Stretch]:
        if self._capture is not None:
            self._capture.add(event)
        try:
            if event.kind == "connected":
                self._conversation = Conversation(self._reception, self._driver(), event.characteristics)
            elif event.kind == "received" and self._conversation is not None:
                take_commands(self._conversation.driver)  # nobody is there to hear them
                return list(self._conversation.receive(event.data, event.characteristic, event.time_s))
        except ConnectionError:
            self._conversation = None
        return []
