"""The simulated orthosis at a terminal or on a pipe. Only its own two threads ever block on them."""

import contextlib
import logging
import os
import queue
import select
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Self

from volistep_bridge._orthosis import Snapshot

_STDIN, _STDERR = 0, 2
_FRAME_S = 0.05
_FOREGROUND_POLL_S = 0.5  # no signal tells a running job that it has been brought to the foreground
_FLUSH_TIMEOUT_S = 0.5
_MAX_LINES = 1000
_MAX_LINE_BYTES = 256
_GAUGE_DEGREES = 20
_GAUGE_CELLS = 9  # the live line then fits 80 columns
_UP, _ERASE, _SAVE, _RESTORE = "\x1b[A", "\x1b[K", "\x1b7", "\x1b8"


def live_line(snapshot: Snapshot) -> str:
    pose = snapshot.pose
    phase = f"{pose.side} {pose.phase}" if pose.side else pose.phase.replace("standing", "")
    return (
        f"{snapshot.state:8}  L {_gauge(pose.left_deg)}  R {_gauge(pose.right_deg)}  "
        f"{snapshot.steps:3} steps  {phase if snapshot.is_connected else 'no broker'}"
    )


def _gauge(angle_deg: float) -> str:
    cell = round((angle_deg / _GAUGE_DEGREES + 1) / 2 * (_GAUGE_CELLS - 1))
    return f"[{'-' * cell}o{'-' * (_GAUGE_CELLS - 1 - cell)}]{round(angle_deg):+3}°"


def owns_terminal(descriptor: int) -> bool:
    """Whether this is a terminal with us in its foreground. A background job must leave it to others."""
    if sys.platform == "win32":
        return False
    try:
        return os.tcgetpgrp(descriptor) == os.getpgrp()
    except OSError:
        return False


class Display(logging.Handler):
    """Log lines on standard error, and a live line below them. If nobody reads, the oldest lines are lost.

    The live line stands above the cursor, so that it does not wipe out a word being typed. While it is open
    the display takes the place of the root logger's handlers.
    """

    def __init__(self) -> None:
        super().__init__()
        self._live = ""
        # Not an Event: an ending signal could leave its lock held, and the last `say` would hang.
        self._news: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._lines: deque[str] = deque(maxlen=_MAX_LINES)
        self._is_live_drawn = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write_frames, name="display", daemon=True)

    @property
    def live(self) -> str:
        return self._live

    @live.setter
    def live(self, line: str) -> None:
        is_news, self._live = line != self._live, line
        if is_news and self._is_live_drawn:
            self._wake()

    def __enter__(self) -> Self:
        self._replaced_handlers, logging.root.handlers = logging.root.handlers, [self]
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._wake()
        self._thread.join(_FLUSH_TIMEOUT_S)
        logging.root.handlers = self._replaced_handlers

    def emit(self, record: logging.LogRecord) -> None:
        is_debugging = logging.getLogger(record.name).isEnabledFor(logging.DEBUG)
        self.say(self.format(record) if is_debugging else record.getMessage())

    def say(self, line: str) -> None:
        self._lines.append(f"{time.strftime('%H:%M:%S')} {line}")
        self._wake()

    def _wake(self) -> None:
        if self._news.empty():
            self._news.put(None)

    def _write_frames(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._closing.wait(_FRAME_S)
            frame = self._frame(is_last=is_last).encode(errors="replace")
            # Not through sys.stderr, whose lock a blocked write would still hold when Python exits.
            with contextlib.suppress(OSError):
                while frame:
                    frame = frame[os.write(_STDERR, frame) :]
            if not self._closing.is_set():
                with contextlib.suppress(queue.Empty):
                    self._news.get(timeout=_FOREGROUND_POLL_S if os.isatty(_STDERR) else None)

    def _frame(self, *, is_last: bool) -> str:
        lines = [self._lines.popleft() for _ in range(len(self._lines))]
        was_drawn, self._is_live_drawn = self._is_live_drawn, owns_terminal(_STDERR)
        if not self._is_live_drawn:
            start = f"\r{_ERASE}" if os.isatty(_STDERR) and sys.platform != "win32" else ""
            return "".join(f"{start}{line}\n" for line in lines)
        live = self.live[: (os.get_terminal_size(_STDERR).columns or 80) - 1]
        if was_drawn and not lines and not is_last:
            return f"{_SAVE}{_UP}\r{live}{_ERASE}{_RESTORE}"
        frame = "".join(f"{line}{_ERASE}\n" for line in (lines if is_last else [*lines, live]))
        return f"{_UP if was_drawn else ''}\r{frame}{_ERASE}"


class Keyboard:
    """Words from standard input: a terminal while we are in its foreground, or a pipe if asked."""

    def __init__(self, *, read_pipe: bool) -> None:
        self._words: queue.Queue[str] = queue.Queue(_MAX_LINES)
        self._is_terminal = os.isatty(_STDIN) and sys.platform != "win32"
        if self._is_terminal and threading.current_thread() is threading.main_thread():
            # Sent to the background in mid-read, we get an error instead of being frozen.
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)
        if self._is_terminal or read_pipe:
            threading.Thread(target=self._read, name="keyboard", daemon=True).start()

    def words(self) -> Iterator[str]:
        for _ in range(self._words.qsize()):
            yield self._words.get()

    def _read(self) -> None:
        unfinished = b""
        while chunk := self._next_chunk():
            *lines, unfinished = (unfinished[:_MAX_LINE_BYTES] + chunk).split(b"\n")
            self._put(b" ".join(lines))
        self._put(unfinished)

    def _put(self, text: bytes) -> None:
        for word in text.decode("utf-8-sig", errors="replace").lower().split():
            self._words.put(word)

    def _next_chunk(self) -> bytes:
        while True:
            if self._is_terminal and not owns_terminal(_STDIN):
                time.sleep(_FRAME_S)
            elif not self._is_terminal or select.select([_STDIN], [], [], _FRAME_S)[0]:
                try:
                    return os.read(_STDIN, _MAX_LINE_BYTES)
                except OSError:
                    if not self._is_terminal or owns_terminal(_STDIN):
                        return b""
