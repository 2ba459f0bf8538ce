"""The walking speed, which never leaves the therapist's range."""

from volistep_bridge._protocol import SPEEDS

SHORTEST_CHANGE_INTERVAL_S = 3.0  # one wish to change pace spans several steps, and must count once


class SpeedDial:
    """The range always takes in `speed`, at which walks begin until the wearer chooses another."""

    def __init__(self, speed: str, slowest: str, fastest: str) -> None:
        self._chosen = self._level = SPEEDS.index(speed)
        self._lowest = min(SPEEDS.index(slowest), self._level)
        self._highest = max(SPEEDS.index(fastest), self._level)
        self._changed_s = float("-inf")

    @property
    def speed(self) -> str:
        return SPEEDS[self._level]

    def is_faster(self, speed: str) -> bool:
        return self._within_range(SPEEDS.index(speed)) > self._level

    def choose(self, speed: str) -> None:
        self._chosen = self._level = self._within_range(SPEEDS.index(speed))

    def nudge(self, direction: str, time_s: float) -> None:
        level = self._within_range(self._level + {"faster": 1, "slower": -1}[direction])
        if level != self._level and time_s - self._changed_s >= SHORTEST_CHANGE_INTERVAL_S:
            self._level, self._changed_s = level, time_s

    def forget_nudges(self) -> None:
        self._level = self._chosen

    def _within_range(self, level: int) -> int:
        return min(max(level, self._lowest), self._highest)
