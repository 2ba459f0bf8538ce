"""Ending a program in good order."""

import contextlib
import signal
import threading
from collections.abc import Iterator


class _Ended(BaseException):
    pass


@contextlib.contextmanager
def ended_by_signal() -> Iterator[None]:
    """Leave the block quietly on SIGINT, SIGTERM or SIGHUP. A second signal cannot cut its clean-up short."""
    numbers: list[int] = []
    if threading.current_thread() is threading.main_thread():
        numbers += [signal.SIGINT, signal.SIGTERM]
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not under nohup
            numbers.append(signal.SIGHUP)
    is_ending = False

    def end(*_: object) -> None:
        nonlocal is_ending
        if not is_ending:
            is_ending = True
            raise _Ended

    previous = {number: signal.signal(number, end) for number in numbers}
    try:
        with contextlib.suppress(_Ended):
            yield
    finally:
        is_ending = True
        for number, handler in previous.items():
            signal.signal(number, handler)
