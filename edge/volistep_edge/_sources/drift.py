"""When a sample is due, by a device's clock that runs a little fast or slow against ours.

No sample can come early, so the quickest arrivals mark the healthy link. A line is kept under them: it drops
at once to any that is quicker, and climbs only as fast as a clock can drift. That limit narrows as the
device's true rate is learned. A sudden delay is no drift, and is not followed at all, however long it lasts.
"""

_MOST_DRIFT = 0.02  # converters that run on their own oscillator
_LEAST_ALLOWANCE = 200e-6  # a warming crystal, and a host that adjusts its clock
_JITTER_S = 0.1
_SPAN_S = 1.0
_MEMORY_S = 300.0


class DriftingClock:
    """`drift` is how much longer than a second the device's second takes."""

    def __init__(self, device_s: float, arrival_s: float) -> None:
        self.drift = 0.0
        self._device_s, self._host_s = device_s, arrival_s
        self._learned_s: float | None = None
        self._least_late_s = float("inf")
        self._dropped_s = 0.0

    def due_s(self, device_s: float) -> float:
        return self._host_s + (device_s - self._device_s) * (1 + self.drift)

    def observe(self, device_s: float, arrival_s: float, *, is_trusted: bool = True) -> float:
        """Return how late a sample is. One whose number may be damaged cannot lower the line."""
        late_s = arrival_s - self.due_s(device_s)
        if late_s < 0:
            if is_trusted:
                self._host_s += late_s
                self._dropped_s -= late_s
            late_s = 0.0
        if late_s < self._least_late_s:
            self._least_late_s = late_s
        if device_s - self._device_s >= _SPAN_S:
            self._end_span(device_s)
        return late_s

    def _end_span(self, device_s: float) -> None:
        span_s = device_s - self._device_s
        self._host_s, self._device_s = self.due_s(device_s), device_s
        if self._learned_s is None:  # the first span only finds the line
            self._learned_s = 0.0
        elif self._least_late_s < _JITTER_S:
            self._learned_s += span_s
            allowance = min(max(_JITTER_S / self._learned_s, _LEAST_ALLOWANCE), _MOST_DRIFT)
            climb_s = min(self._least_late_s, allowance * span_s)
            self._host_s += climb_s
            moved_s = max(climb_s - self._dropped_s, -_MOST_DRIFT * span_s)
            drift = self.drift + moved_s / max(min(self._learned_s, _MEMORY_S), span_s)
            self.drift = min(max(drift, -_MOST_DRIFT), _MOST_DRIFT)
        self._least_late_s, self._dropped_s = float("inf"), 0.0
