"""Calls the author's `step`, `walk`, `stop` and `halt`, where they can hold up nothing else."""

import contextlib
import logging
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from volistep_bridge._clock import now_ms
from volistep_bridge._core import Action

_logger = logging.getLogger(__name__)


@dataclass(eq=False)
class _Call:
    action: Action
    began_ms: int


class Caller:
    """Runs one callback at a time. Only the newest action waits, since it supersedes any before it.

    Its methods, and `on_failure`, are called with `changed` held; callbacks never are.
    """

    def __init__(
        self,
        callbacks: Mapping[str, Callable[..., object]],
        timeout_s: float,
        changed: threading.Condition,
        on_failure: Callable[[str], None],
    ) -> None:
        self._callbacks = callbacks
        self._timeout_s = timeout_s
        self._changed = changed
        self._on_failure = on_failure
        self._waiting: Action | None = None
        self._running: _Call | None = None
        self._hung: list[_Call] = []
        self._is_closed = False

    @property
    def has_waiting(self) -> bool:
        return self._waiting is not None

    @property
    def is_idle(self) -> bool:
        return self._waiting is None and self._running is None

    @property
    def has_hung(self) -> bool:
        return bool(self._hung)

    def start(self) -> None:
        # One stands by to halt if the other hangs. Python starts no thread once it is exiting.
        for _ in range(2):
            threading.Thread(target=self._work, name="controller callbacks", daemon=True).start()

    def close(self) -> None:
        self._is_closed = True
        self._changed.notify_all()

    def submit(self, action: Action) -> None:
        # While one halt hangs there may be no thread left for another.
        if not any(call.action.name == "halt" for call in self._hung):
            self._waiting = action
            self._changed.notify_all()

    def check_for_hang(self) -> None:
        """Give up on a callback that is overdue, and go on with the other thread."""
        call = self._running
        if call is not None and now_ms() - call.began_ms > 1000 * self._timeout_s:
            self._hung.append(call)
            self._running = self._waiting = None
            self._on_failure(f"{call.action.name}() did not return within {self._timeout_s:g} s")
            if call.action.name != "halt":
                self.submit(Action("halt"))  # a fault that was already there orders none
            self._changed.notify_all()

    def _work(self) -> None:
        while call := self._next_call():
            failure = self._invoke(call.action)
            with self._changed:
                if call is self._running:
                    self._running = None
                    if failure is not None:
                        self._on_failure(failure)
                    self._changed.notify_all()
                    continue
            # It came back after its halt, and may have started the motors again.
            if call.action.name != "halt":
                self._invoke(Action("halt"))
            with self._changed:
                self._hung.remove(call)

    def _next_call(self) -> _Call | None:
        with self._changed:
            while not self._is_closed:
                if self._waiting is not None and self._running is None:
                    self._running, self._waiting = _Call(self._waiting, now_ms()), None
                    return self._running
                self._changed.wait()
            return None

    def _invoke(self, action: Action) -> str | None:
        try:
            self._callbacks[action.name](*([] if action.argument is None else [action.argument]))
        except BaseException as error:  # even sys.exit() in a callback must end in a halt
            # A log handler can block, and the halt must not wait for it.
            with contextlib.suppress(RuntimeError):
                threading.Thread(target=_log_failure, args=(action.name, error), daemon=True).start()
            return f"{action.name}() raised {error!r}"
        return None


def _log_failure(name: str, error: BaseException) -> None:
    _logger.error("The controller's %s() failed.", name, exc_info=error)
