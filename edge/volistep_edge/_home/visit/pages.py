"""An open page: whether it is still there, and how its clock relates to ours."""

import secrets
import time
from collections import deque
from collections.abc import Callable

PULSE_S = 0.2

_PULSES_KEPT = 25


class Page:
    """Each state that we send bears our clock, and the page answers with that and its own.

    Attributes
    ----------
    id
        Known to this page alone, which names it to start an exercise.
    """

    def __init__(self, send_state: Callable[[], None], hang_up: Callable[[], None]) -> None:
        self.id = secrets.token_hex(16)
        self.send_state, self.hang_up = send_state, hang_up
        self._answered_s = time.monotonic()
        self._pulses: deque[tuple[float, float]] = deque(maxlen=_PULSES_KEPT)  # round trip, and offset

    @property
    def behind_s(self) -> float:
        """The age of the newest state that it has answered. A page that lags is as lost as a silent one."""
        return time.monotonic() - self._answered_s

    def hear_pulse(self, sent_s: float, page_s: float) -> None:
        now_s = time.monotonic()
        if sent_s <= now_s:
            self._answered_s = max(self._answered_s, sent_s)
            self._pulses.append((now_s - sent_s, (sent_s + now_s) / 2 - page_s))

    def seconds_since(self, page_s: float) -> float:
        """How long ago its clock read `page_s`, to within half of the quickest recent round trip."""
        return max(0.0, time.monotonic() - page_s - min(self._pulses)[1]) if self._pulses else 0.0
