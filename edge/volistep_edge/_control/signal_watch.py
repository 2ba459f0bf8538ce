"""Whether samples and decisions come, and come in time (protocol rules 9 and 11)."""

LONGEST_SILENCE_S = 0.5
OLDEST_DATA_S = 0.5
LATE_DATA_S = 0.25  # beyond any radio's ordinary jitter
MISSES_IN_A_ROW = 3

_QUIET_S = 0.2


class SignalWatch:
    def __init__(self, budget_s: float) -> None:
        self._budget_s = budget_s
        self._data_s = self._decided_s = float("-inf")
        self._arrival_s = self._age_s = 0.0
        self._too_old = self._starved = False
        self._misses = 0
        self._doubt = ""
        self.deadline_s = float("-inf")

    def note_no_data(self) -> None:
        self._starved = True

    def note_data(self, arrival_s: float, age_s: float, now_s: float) -> None:
        self._starved = False
        self._data_s, self._arrival_s, self._age_s = now_s, arrival_s, age_s
        self._too_old = age_s + now_s - arrival_s > OLDEST_DATA_S
        self.deadline_s = self._decided_s + LONGEST_SILENCE_S  # data alone buys no time

    def note_decision(self, doubt: str, now_s: float) -> bool:
        """Return whether the decision, which the last data completed, is late."""
        waited_s = now_s - self._arrival_s
        self._too_old = self._age_s + waited_s > OLDEST_DATA_S
        late = waited_s > self._budget_s or self._age_s > LATE_DATA_S
        self._decided_s, self._doubt = now_s, doubt or ("late" if late else "")
        self.deadline_s = self._data_s + LONGEST_SILENCE_S  # nor does a decision on old data
        return late

    def note_published(self, now_s: float) -> float:
        """Return the last decision's latency."""
        latency_s = now_s - self._arrival_s
        self._misses = self._misses + 1 if latency_s > self._budget_s else 0
        return latency_s

    def fault(self, now_s: float) -> str:
        """Why an armed runtime must halt, or nothing."""
        if now_s >= self.deadline_s:
            # The decision's deadline passes first either way, but a hung decoder never asks for more data.
            return "headset silent" if self._starved and now_s - self._data_s > _QUIET_S else "no decision"
        if self._too_old:
            return "data too old"
        return "latency budget missed" if self._misses >= MISSES_IN_A_ROW else ""

    def obstacle(self, now_s: float) -> str:
        """Why the signal is not good enough to arm on, or nothing."""
        if self._decided_s == float("-inf"):
            return "no signal yet"
        return self.fault(now_s) or (f"doubtful signal ({self._doubt})" if self._doubt else "")
