"""A process of the bench's own, which answers in lines of JSON."""

import contextlib
import json
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from typing import IO, Any, Self

from volistep_edge._cli.main import EXIT_BAD_INPUT
from volistep_edge._errors import InputError, RunError

PATIENCE_S = 120.0  # a Pi Zero with a cold card needs a good part of this to import an engine

_ENDING_S = 5.0


class Child:
    """Runs a module of this package inside a `with` block. The module must end when its standard input does.

    It then ends even if the bench is killed. Ctrl-C does not reach it, so that things end in their order.
    """

    def __init__(
        self, title: str, module: str, words: Sequence[str] = (), env: Mapping[str, str] | None = None
    ) -> None:
        self._title = title
        self._answers: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._last_words: deque[str] = deque(maxlen=1)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.{module}", *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=env,
            text=True,
            errors="replace",
            start_new_session=True,
        )
        self._readers = [
            threading.Thread(target=self._read_answers, args=(self._process.stdout,), daemon=True),
            threading.Thread(target=self._read_complaints, args=(self._process.stderr,), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        assert self._process.stdin is not None
        try:
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_ENDING_S)
        finally:
            self._process.kill()
            self._process.wait()
        for reader in self._readers:
            reader.join()

    def ask(self) -> None:
        """Send an empty line."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # `answer` will say why
            print(file=self._process.stdin, flush=True)

    def answer(self) -> Any:
        try:
            line = self._answers.get(timeout=PATIENCE_S)
        except queue.Empty:
            raise self.silence() from None
        if line is None:
            raise self._failure()
        return json.loads(line)

    def check(self, wait_s: float = 0.0) -> None:
        """Raise what ended it, if it ends within `wait_s`."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(wait_s)
            raise self._failure()

    def silence(self) -> RunError:
        return RunError(f"{self._title} gave no sign for {PATIENCE_S:g} s. Run 'volistep doctor'.")

    def _failure(self) -> Exception:
        status = self._process.wait()
        self._readers[1].join()
        said = "".join(self._last_words).removeprefix("volistep run: ")
        if status == EXIT_BAD_INPUT:
            return InputError(said)
        how = f"was killed by signal {-status}" if status < 0 else f"failed ({said.rstrip('.') or status})"
        return RunError(f"{self._title} {how}. Run 'volistep doctor'.")

    def _read_answers(self, pipe: IO[str]) -> None:
        with pipe:
            for line in pipe:
                if line.startswith("{"):  # an engine may print a greeting
                    self._answers.put(line)
        self._answers.put(None)

    def _read_complaints(self, pipe: IO[str]) -> None:
        with pipe:
            self._last_words.extend(filter(None, map(str.strip, pipe)))
