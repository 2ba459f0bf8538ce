"""A headset that stays connected for a whole visit, and lends its stream to one exercise at a time."""

import contextlib
import dataclasses
import logging
import queue
import threading
import time
from collections import deque

from volistep_edge._contact.check import ContactCheck, ContactReport
from volistep_edge._home.visit.simulated import CuedWearer
from volistep_edge._sources.source import Source
from volistep_edge._stream import Block, StreamInfo

_READ_TIMEOUT_S = 0.2
_CLOSE_WAIT_S = 5.0
_MAX_UNJUDGED_BLOCKS = 5000

_log = logging.getLogger(__name__)


class Feed:
    """Making one opens the source, which may take long.

    Attributes
    ----------
    listener
        Where blocks go, if an exercise wants them.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        with contextlib.ExitStack() as on_failure:
            self.info = source.open()
            on_failure.callback(source.close)
            self._contact = ContactCheck(self.info)
            on_failure.pop_all()
        self.listener: queue.SimpleQueue[Block] | None = None
        self._unjudged: deque[Block] = deque(maxlen=_MAX_UNJUDGED_BLOCKS)
        self._heard_s = time.monotonic()
        self._is_closing = False
        self._thread = threading.Thread(target=self._pump, name="headset", daemon=True)
        self._thread.start()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_s

    @property
    def actor(self) -> CuedWearer | None:
        return self._source if isinstance(self._source, CuedWearer) else None

    def imagine(self, intent: str) -> None:
        if self.actor is not None:
            self.actor.intent = intent

    def judge_contact(self) -> ContactReport:
        """The caller's thread does the arithmetic, so that none of it comes before a decision."""
        for _ in range(len(self._unjudged)):
            self._contact.feed(self._unjudged.popleft())
        return self._contact.report(self.silent_s)

    def close(self) -> None:
        self._is_closing = True
        self._thread.join(_CLOSE_WAIT_S)

    def _pump(self) -> None:
        try:
            with contextlib.closing(self._source):
                while not self._is_closing:
                    if (block := self._source.read(_READ_TIMEOUT_S)) is None:
                        continue
                    self._heard_s = time.monotonic()
                    if (listener := self.listener) is not None:
                        listener.put(block)
                    self._unjudged.append(block)
        except Exception as error:  # the silence that follows is what the wearer is told about
            _log.warning("The headset's stream has ended. %s", error)


class Tap:
    """A source whose stream begins at its first `read`. Closing it leaves the headset connected."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()

    def open(self) -> StreamInfo:
        return self._feed.info

    def read(self, timeout_s: float) -> Block | None:
        self._feed.listener = self._blocks
        try:
            block = self._blocks.get(timeout=timeout_s)
        except queue.Empty:
            return None
        # A source's markers are counted from the headset's first sample, not from this stream's.
        return dataclasses.replace(block, markers=()) if block.markers else block

    def close(self) -> None:
        if self._feed.listener is self._blocks:
            self._feed.listener = None
