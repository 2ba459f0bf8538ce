"""What the heartbeats say of the controller, though they come late, twice or out of order."""

from volistep_bridge._protocol import Heartbeat, ticks_between

LONGEST_SILENCE_S = 1.0
FRESH_S = 0.3  # a start that echoes an older tick would probably be refused, and the intent spent


class ControllerWatch:
    def __init__(self) -> None:
        self.newest: Heartbeat | None = None
        self._heard_s = self.deadline_s = float("-inf")

    def has_restarted(self, heartbeat: Heartbeat) -> bool:
        return self.newest is not None and heartbeat.boot != self.newest.boot

    def hear(self, heartbeat: Heartbeat, now_s: float) -> bool:
        """Return whether this is news. Only a clock that advances is a sign of life."""
        newest = self.newest
        if (
            newest is None
            or heartbeat.boot != newest.boot
            or (elapsed_ms := ticks_between(newest.tick_ms, heartbeat.tick_ms)) > 0
        ):
            self._heard_s, self.deadline_s = now_s, now_s + LONGEST_SILENCE_S
        elif elapsed_ms < 0 or not _follows_within_a_tick(newest, heartbeat):
            return False
        self.newest = heartbeat
        return True

    def fault(self, now_s: float) -> str:
        """Why an armed runtime must halt, or nothing."""
        if self.newest is None or now_s >= self.deadline_s:
            return "controller silent"
        return "controller fault" if self.newest.state == "fault" else ""

    def obstacle(self, now_s: float) -> str:
        """Why the controller cannot be asked to begin a movement, or nothing."""
        if self.newest is None or now_s - self._heard_s > FRESH_S:
            return "no heartbeat from the controller"
        return "" if self.newest.state == "standing" else f"the controller reports {self.newest.state}"


def _follows_within_a_tick(earlier: Heartbeat, later: Heartbeat) -> bool:
    return later.session != earlier.session or (later.ack or 0) > (earlier.ack or 0) or later.state == "fault"
