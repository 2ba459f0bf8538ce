"""A run in words, made from the messages that it publishes."""

import math
from collections import Counter
from typing import Any

_BAR_CELLS = 10
_BINS_PER_DECADE = 100


class Narrator:
    """Log lines for what changes, a live line for the present, and a summary.

    Attributes
    ----------
    live_line
        Signal, intent, state and latency at the last decision.
    """

    def __init__(self, budget_ms: float) -> None:
        self._budget_ms = budget_ms
        self._status = ("", "")
        self._command = ""
        self._speed: str | None = None
        self._doubt = ""
        self._latencies: Counter[int] = (
            Counter()
        )  # in logarithmic bins, so that a day's run takes no more room
        self._slowest_ms = 0.0
        self._over_budget = self._starts = 0
        self.live_line = "waiting for the first decision"

    def hear(self, name: str, fields: dict[str, Any]) -> str:
        """Return the log line for a published message, or nothing if it is no news."""
        if name == "decision":
            return self._hear_decision(fields)
        if name == "status":
            previous, self._status = self._status, (fields["state"], fields["reason"])
            if self._status[0] != "armed":
                self.live_line = f"{fields['state']}: {fields['reason']}"
            return "" if previous == self._status else f"status {fields['state']}: {fields['reason']}"
        if name != "command":
            return ""
        previous_speed, self._speed = self._speed, fields.get("speed")
        if fields.get("renew"):
            return "" if previous_speed in (None, self._speed) else f"speed {self._speed}"
        details = [fields[key] for key in ("cmd", "speed", "side", "reason") if key in fields]
        previous_command, self._command = self._command, f"command {' '.join(details)}"
        is_motion = fields["cmd"] in ("walk", "step")
        self._starts += is_motion
        return self._command if is_motion or self._command != previous_command else ""

    def summary(self) -> str:
        return f"{self._latencies.total()} decisions, {self._starts} starts; latency {self.latency_summary()}"

    def latency_summary(self) -> str:
        if not self._latencies:
            return "not measured"
        return (
            f"median {self._latency_ms(0.5):.2f} ms, p99 {self._latency_ms(0.99):.2f} ms, "
            f"longest {self._slowest_ms:.2f} ms; {self._over_budget} over the {self._budget_ms:g} ms budget"
        )

    def _hear_decision(self, fields: dict[str, Any]) -> str:
        latency_ms, doubt, intent = fields["latency_ms"], fields["doubt"], 1 - fields["p_idle"]
        self._latencies[math.ceil(math.log10(max(latency_ms, 0.001)) * _BINS_PER_DECADE)] += 1
        self._slowest_ms = max(self._slowest_ms, latency_ms)
        self._over_budget += latency_ms > self._budget_ms
        bar = "#" * round(intent * _BAR_CELLS)
        self.live_line = (
            f"signal {doubt or 'good':9} intent [{bar:{_BAR_CELLS}}] {intent:4.0%}  "
            f"{self._status[0]:8} {fields['state']:5}  latency {latency_ms:5.1f} ms"
        )
        previous, self._doubt = self._doubt, doubt
        if doubt == previous:
            return ""
        return f"signal {f'doubtful ({doubt})' if doubt else 'good'} at {fields['time_s']:.1f} s"

    def _latency_ms(self, share: float) -> float:
        remaining = share * self._latencies.total()
        for index, count in sorted(self._latencies.items()):
            remaining -= count
            if remaining <= 0:
                return min(math.pow(10, index / _BINS_PER_DECADE), self._slowest_ms)
        return self._slowest_ms
