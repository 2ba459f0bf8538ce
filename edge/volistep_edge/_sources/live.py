"""A device that may drop out: a thread keeps it connected, and `read` takes what that thread has placed."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from volistep_edge._control.signal_watch import LATE_DATA_S
from volistep_edge._errors import RunError
from volistep_edge._printable import printable
from volistep_edge._sources.filling import GapFiller
from volistep_edge._sources.gathering import Stretch
from volistep_edge._sources.reception import Reception
from volistep_edge._sources.timeline import SETTLE_S
from volistep_edge._stream import Block, StreamInfo, samples_in

Deliver = Callable[[Sequence[Stretch]], None]

_MOST_UNREAD = 15_000  # a minute, at one packet a sample and 250 Hz
_OPENING_ATTEMPTS = 3
_CLOSE_WAIT_S = 4.5

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Patience:
    settle_s: float = SETTLE_S
    first_data_s: float = 6.0
    silence_s: float = 2.0
    lateness_s: float = 5.0  # a backlog that does not clear by itself goes with the connection
    opening_s: float = 8.0  # no further attempt at a first connection begins after this
    first_pause_s: float = 0.25
    longest_pause_s: float = 8.0


class Device(Protocol):
    """The I/O of one device. Calls end in bounded time, and raise `OSError` for what a reconnect may cure."""

    title: str
    remedy: str
    stopping: threading.Event

    def open(self) -> None: ...

    def connect(self, reception: Reception, deliver: Deliver) -> None: ...

    def attend(self) -> None:
        """Serve the connection for a moment."""

    def disconnect(self, reason: str) -> None:
        """Follows every `connect`, even a failed one. `reason` is empty at the end of the stream."""

    def close(self) -> None: ...


class LiveSource:
    """The stream begins at the first `read`. What a reader leaves for too long becomes a gap.

    With a `block_ms`, the reader is not woken for each packet, but when the stream passes a multiple of that.
    """

    def __init__(self, device: Device, patience: Patience | None = None, *, block_ms: int = 0) -> None:
        self._device, self._patience, self._block_ms = device, patience or Patience(), block_ms
        self._reception = Reception(settle_s=self._patience.settle_s)
        self._unread: queue.SimpleQueue[Stretch | Exception] = queue.SimpleQueue()
        self._blocks: Iterator[Block] = iter(())
        self._is_read = self._has_streamed = False
        self._failure: Exception | None = None
        self._answered = threading.Event()
        self._heard_s: float | None = None
        self._fresh_s = 0.0
        self._thread = threading.Thread(target=self._run, name="headset", daemon=True)

    def open(self) -> StreamInfo:
        self._device.open()
        self._thread.start()
        try:
            while not self._answered.wait(0.1):  # in short waits, which Ctrl-C can end on Windows too
                pass
            if self._failure is not None:
                raise self._failure
        except BaseException:
            self.close()
            raise
        self._filler = GapFiller(self._reception.info.rate_hz)
        return self._reception.info

    def read(self, timeout_s: float) -> Block | None:
        self._is_read = True
        if (block := next(self._blocks, None)) is not None:
            return block
        try:
            item = self._unread.get(timeout=max(timeout_s, 0.0))
        except queue.Empty:
            return None
        if isinstance(item, Exception):
            self._unread.put(item)
            raise item
        self._blocks = self._filler.blocks(item)
        block = next(self._blocks)
        if self._block_ms:
            self._ask_for_next_block(item.first + len(item.counts))
        return block

    def close(self) -> None:
        self._device.stopping.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_WAIT_S)

    def _ask_for_next_block(self, read_end: int) -> None:
        origin, rate_hz = self._filler.origin, self._reception.info.rate_hz
        number = int((read_end - origin) * 1000 / rate_hz / self._block_ms)
        while (end := origin + samples_in(number * self._block_ms, rate_hz)) <= read_end:
            number += 1
        self._reception.gather_until(end)

    def _deliver(self, stretches: Sequence[Stretch]) -> None:
        if not stretches:
            return
        newest = stretches[-1]  # an older one may have waited through an outage
        if self._heard_s is None or newest.age_s <= LATE_DATA_S:
            self._fresh_s = newest.arrival_s
        self._heard_s = newest.arrival_s
        for stretch in stretches:
            if self._is_read:
                if self._unread.qsize() >= _MOST_UNREAD:
                    with contextlib.suppress(queue.Empty):
                        self._unread.get_nowait()
                self._unread.put(stretch)
            elif not self._has_streamed:
                self._has_streamed = True
                self._answered.set()

    def _run(self) -> None:
        try:
            with contextlib.closing(self._device):
                self._stay_connected()
        except Exception as error:
            self._failure = error
            self._unread.put(error)
        finally:
            self._answered.set()

    def _stay_connected(self) -> None:
        device, patience = self._device, self._patience
        began_s, pause_s, attempts, told = time.monotonic(), 0.0, 0, ""
        while not device.stopping.wait(pause_s):
            connected_s = time.monotonic()
            reason = self._connect_once(is_back=self._has_streamed)
            attempts += 1
            if device.stopping.is_set():
                return
            if not self._has_streamed:
                if attempts == _OPENING_ATTEMPTS or time.monotonic() - began_s > patience.opening_s:
                    raise RunError(f"Cannot read {device.title}: {reason}. {device.remedy}")
            elif self._heard_s is not None or reason != told:
                _log.warning("No EEG from %s: %s. Connecting again.", device.title, reason)
                told = reason
            if self._heard_s is not None and self._fresh_s - connected_s > patience.longest_pause_s:
                pause_s = 0.0  # it worked for long enough to start the back-off afresh
            pause_s = min(max(2 * pause_s, patience.first_pause_s), patience.longest_pause_s)

    def _connect_once(self, *, is_back: bool) -> str:
        """Return why the connection ended."""
        device, reason = self._device, ""
        self._heard_s = None
        try:
            device.connect(self._reception, self._deliver)
            connected_s = time.monotonic()
            while not device.stopping.is_set():
                # Taken first, so that after a freeze of our own the device gets its turn before the verdict.
                now_s = time.monotonic()
                device.attend()
                self._watch(connected_s, now_s)
                if is_back and self._heard_s is not None:
                    is_back = False
                    _log.info("EEG from %s is back.", device.title)
        except OSError as error:
            reason = printable(error.strerror or str(error) or type(error).__name__).rstrip(".")
        finally:
            device.disconnect(reason)
        return reason

    def _watch(self, connected_s: float, now_s: float) -> None:
        """A link can die without a word from the system."""
        patience, heard_s = self._patience, self._heard_s
        if heard_s is None:
            if now_s - connected_s > patience.first_data_s:
                raise TimeoutError(f"it sent no usable samples in {patience.first_data_s:g} s")
        elif now_s - heard_s > patience.silence_s:
            raise TimeoutError(f"it went silent for {patience.silence_s:g} s")
        elif heard_s - self._fresh_s > patience.lateness_s:
            raise TimeoutError(f"its samples came late for {patience.lateness_s:g} s")
