"""Records a live stream from a thread of its own, so that a slow or full disk never delays a command."""

import contextlib
import heapq
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import astuple
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._recordings.bdf_format import BdfFormat
from volistep_edge._recordings.destination import Destination
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import BdfWriter
from volistep_edge._sources.source import Source
from volistep_edge._stream import Block, StreamInfo

COMMAND_PREFIX = "command:"
MAX_WAITING_BLOCKS = 10_000
MAX_WAITING_ANNOTATIONS = 10_000

# The writer polls: waking it for each block would have it compete with the decoder just then.
_POLL_S = 0.1
_CLOSE_WAIT_S = 10.0

_log = logging.getLogger(__name__)


class Recorder:
    """Records, while its `with` block lasts, what is given to `add` or read through a `RecordedSource`.

    Only entering and leaving the block touch the disk. A disk that fails ends the recording, and raises
    nothing. A disk that falls `MAX_WAITING_BLOCKS` behind costs a marked gap.

    Parameters
    ----------
    script
        Cues known beforehand, in time order. It may be endless, and takes the place of the blocks' markers.
    on_end
        Is told once, from any thread, how a recording ended: at its failure, or on leaving the block.

    Attributes
    ----------
    failure
        Empty, or why the recording ended early.
    """

    def __init__(
        self,
        path: str | Path,
        *,
        overwrite: bool = False,
        script: Iterable[Event] | None = None,
        on_end: Callable[[str], None] = _log.info,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.failure = ""
        self._on_end = on_end
        self._path, self._name, self._overwrite, self._clock = path, printable(str(path)), overwrite, clock
        self._destination: Destination | None = None
        self._writer: BdfWriter | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write_until_closed, name="recorder", daemon=True)

        self._blocks: deque[tuple[int, Block]] = deque()  # each with its first sample
        self._events: deque[Event] = deque()
        self._samples = 0
        self._origin_s: float | None = None  # the clock at the stream's time 0
        self._last_stop = ""

        self._script = iter(script or ())
        self._is_scripted = script is not None
        self._next_cue = next(self._script, None)
        self._early: list[tuple[float, float, str]] = []  # a heap of events that the EEG has not reached
        self._saved_records = 0
        self._has_dropped = False

    def __enter__(self) -> Self:
        try:
            self._destination = Destination(self._path, overwrite=self._overwrite)
        except OSError as error:
            self._fail(error.strerror)
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._writer is not None:
            self._thread.join(_CLOSE_WAIT_S)
            if self._thread.is_alive():
                self._fail("the disk does not answer")
        elif self._destination is not None:
            self._destination.close()
        if self._writer is not None and not self.failure:
            self._on_end(self.summary())

    def begin(self, info: StreamInfo) -> None:
        """Call once, before the first `add`. Raises `InputError` for a stream that BDF+ cannot hold."""
        self._bdf = BdfFormat(info)
        if self._destination is not None:
            self._writer = BdfWriter(self._destination.file, self._bdf, datetime.now())
            self._thread.start()

    def add(self, block: Block) -> None:
        """Take the stream's next block, from one thread. Its arrays must not change afterwards."""
        first, rate_hz = self._samples, self._bdf.rate_hz
        self._samples += len(block.counts)
        self._origin_s = block.arrival_s - block.age_s - self._samples / rate_hz
        if self._writer is not None and not self.failure and not self._closing.is_set():
            if len(self._blocks) < MAX_WAITING_BLOCKS:
                self._blocks.append((first, block))
            for sample, label in () if self._is_scripted else block.markers:
                self.annotate(sample / rate_hz, label)

    def now_s(self) -> float:
        """The present on the EEG's clock, which runs from the stream's first sample."""
        return 0.0 if self._origin_s is None else max(0.0, self._clock() - self._origin_s)

    def annotate(self, time_s: float, label: str, duration_s: float = 0.0) -> None:
        """Note a cue on the EEG's clock, from any thread. It may come early or late.

        One whose time the recording never reaches is left out.
        """
        if not (abs(time_s) < 1e9 and 0 <= duration_s < 1e9):
            raise InputError(f"A cue cannot be at {time_s} s and last {duration_s} s. Give times in seconds.")
        unwritten = (
            self._writer.waiting_annotations if self._writer else 0
        )  # a record has room for only so many
        if len(self._events) + len(self._early) + unwritten >= MAX_WAITING_ANNOTATIONS:
            self._has_dropped = True
        elif label.strip() and not self.failure:
            self._events.append(Event(time_s, duration_s, label))

    def note_command(self, fields: dict[str, Any]) -> None:
        """Note a command as it is published. Renewals, and the repeats of a stop, are left out."""
        if fields.get("renew"):
            return
        label = COMMAND_PREFIX + " ".join(
            fields[key] for key in ("cmd", "speed", "side", "reason") if key in fields
        )
        if label != self._last_stop:
            self.annotate(self.now_s(), label)
        self._last_stop = label if fields["cmd"] in ("stop", "halt") else ""

    def summary(self) -> str:
        """What became of the recording, once the block is left."""
        if self.failure:
            return self.failure
        if self._writer is None or not self._writer.samples:
            return f"No EEG came, so {self._name} was not written."
        writer = self._writer
        lost = f", {writer.lost_samples / self._bdf.rate_hz:.2f} s of it lost" if writer.lost_samples else ""
        dropped = " Annotations came too fast, and some are missing." if self._has_dropped else ""
        return f"Recorded {writer.samples / self._bdf.rate_hz:.1f} s in {self._name}{lost}.{dropped}"

    def _write_until_closed(self) -> None:
        assert self._writer is not None and self._destination is not None  # noqa: PT018
        writer, destination = self._writer, self._destination
        try:
            try:
                while not self._closing.wait(_POLL_S):
                    self._write_backlog(writer)
                    if writer.records > self._saved_records:
                        self._save(writer, destination)
                self._write_backlog(writer)
                self._skip_to(self._samples, writer)
                self._note_last_commands(writer)
                writer.finish()
            finally:
                self._save(writer, destination)
        except Exception as error:  # whatever it is, the runtime must go on
            self._fail(error.strerror if isinstance(error, OSError) else repr(error))
        finally:
            self._blocks.clear()
            destination.close()

    def _save(self, writer: BdfWriter, destination: Destination) -> None:
        if writer.records:
            destination.sync()
            self._saved_records = writer.records

    def _write_backlog(self, writer: BdfWriter) -> None:
        for _ in range(len(self._blocks)):
            first, block = self._blocks.popleft()
            self._skip_to(first, writer)
            self._release_events(first + len(block.counts), writer)
            writer.append(block.counts, block.gaps, block.acceleration_g)

    def _skip_to(self, sample: int, writer: BdfWriter) -> None:
        if missing := sample - writer.samples:
            _log.warning(
                "The disk is too slow: %s has a gap of %.1f s.", self._name, missing / self._bdf.rate_hz
            )
        self._release_events(sample, writer)
        writer.skip(missing)

    def _release_events(self, end_sample: int, writer: BdfWriter) -> None:
        end_s = end_sample / self._bdf.rate_hz
        while self._next_cue is not None and self._next_cue.onset_s < end_s:
            writer.annotate(self._next_cue)
            self._next_cue = next(self._script, None)
        for _ in range(len(self._events)):
            heapq.heappush(self._early, astuple(self._events.popleft()))
        while self._early and self._early[0][0] < end_s:
            writer.annotate(Event(*heapq.heappop(self._early)))

    def _note_last_commands(self, writer: BdfWriter) -> None:
        """The halt that ends a run comes after its last sample, where readers would drop it."""
        last_s = (writer.samples - 1) / self._bdf.rate_hz
        for _, duration_s, label in sorted(self._early):
            if label.startswith(COMMAND_PREFIX):
                writer.annotate(Event(last_s, duration_s, label))

    def _fail(self, cause: str | None) -> None:
        saved_s = self._saved_records * self._bdf.record_s if self._saved_records else 0
        kept = f"its first {saved_s:.0f} s are kept" if saved_s else "nothing was saved"
        self.failure = (
            f"The recording {self._name} has ended ({cause}), and {kept}. "
            "Free some space or choose another disk, and record again."
        )
        self._on_end(self.failure)


class RecordedSource:
    """Passes a source through, and gives a recorder each block."""

    def __init__(self, source: Source, recorder: Recorder) -> None:
        self._source, self._recorder = source, recorder

    def open(self) -> StreamInfo:
        with contextlib.ExitStack() as on_failure:
            info = self._source.open()
            on_failure.callback(self._source.close)
            self._recorder.begin(info)
            on_failure.pop_all()
        return info

    def read(self, timeout_s: float) -> Block | None:
        block = self._source.read(timeout_s)
        if block is not None:
            self._recorder.add(block)
        return block

    def close(self) -> None:
        self._source.close()
