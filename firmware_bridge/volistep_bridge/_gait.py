"""Two ankles that step, walk and come to rest. No I/O and no clock: every method is given the time.

A step is half a gait cycle. In it the moving leg pushes off and swings (50 to 100% of its cycle) while the
other bears the weight (0 to 50%). The curve has the textbook shape and is fitted to no one's data.
"""

import bisect
import math
from dataclasses import dataclass

# With the settling that follows, a step is over in 0.8 s at any speed.
STEP_MS = {"low": 660, "medium": 580, "high": 500}
SETTLE_MS = 100

_FADE_IN_MS = 200
# (percent of the cycle, degrees of dorsiflexion)
_ANKLE_CURVE = ((0, 0.0), (7, -5.0), (45, 11.0), (63, -17.0), (84, 2.0), (100, 0.0))
# (percent of the cycle at which it begins, phase)
_MOVING_LEG_PHASES = ((50, "pre-swing"), (62, "initial swing"), (75, "mid swing"), (87, "terminal swing"))


@dataclass(frozen=True)
class Pose:
    phase: str  # standing, settling, or the phase of the moving leg
    side: str | None = None  # the moving leg
    left_deg: float = 0.0  # dorsiflexion is positive
    right_deg: float = 0.0


class Gait:
    def __init__(self) -> None:
        self.steps = 0  # completed
        self._stage = "standing"  # or stepping, or settling
        self._speed: str | None = None  # of the next step; None if this one is the last
        self._side = "right"
        self._set_off_ms = self._began_ms = self._duration_ms = 0
        self._settling_from = Pose("standing")
        self._jammed_ms: int | None = None
        self._will_jam = False

    def step(self, side: str, now_ms: int) -> None:
        self._speed = None
        self._set_off(side, "low", now_ms)

    def walk(self, speed: str, now_ms: int) -> None:
        """Start walking, or take a new speed from the next step on."""
        self._advance(now_ms)
        self._speed = speed
        if self._stage != "stepping":
            self._set_off(_other(self._side), speed, now_ms)

    def stop(self, now_ms: int) -> None:
        self._advance(now_ms)
        self._speed = None

    def halt(self, now_ms: int) -> None:
        """Give up the step and bring both ankles to neutral."""
        pose = self.pose(now_ms)
        self._speed = self._jammed_ms = None
        if self._stage == "stepping":
            self._settle(pose, now_ms)

    def jam(self, now_ms: int) -> None:
        """Freeze this step, or the next if there is none, until a halt."""
        self._advance(now_ms)
        self._will_jam = self._stage != "stepping"
        if not self._will_jam and self._jammed_ms is None:
            self._jammed_ms = now_ms

    def pose(self, now_ms: int) -> Pose:
        self._advance(now_ms)
        if self._stage == "stepping":
            return self._pose_in_step(now_ms if self._jammed_ms is None else self._jammed_ms)
        if self._stage == "settling":
            remaining = 1 - _ease((now_ms - self._began_ms) / SETTLE_MS)
            start = self._settling_from
            return Pose("settling", None, remaining * start.left_deg, remaining * start.right_deg)
        return Pose("standing")

    def _set_off(self, side: str, speed: str, now_ms: int) -> None:
        self._stage, self._side, self._duration_ms = "stepping", side, STEP_MS[speed]
        self._set_off_ms = self._began_ms = now_ms
        if self._will_jam:
            self.jam(now_ms)

    def _settle(self, pose: Pose, now_ms: int) -> None:
        self._stage, self._settling_from = "settling", pose
        self._began_ms, self._duration_ms = now_ms, SETTLE_MS

    def _advance(self, now_ms: int) -> None:
        while self._stage != "standing" and self._jammed_ms is None:
            end_ms = self._began_ms + self._duration_ms
            if now_ms < end_ms:
                return
            if self._stage == "settling":
                self._stage = "standing"
                return
            self.steps += 1
            if self._speed is None:
                self._settle(self._pose_in_step(end_ms), end_ms)
            else:
                self._side, self._began_ms, self._duration_ms = (
                    _other(self._side),
                    end_ms,
                    STEP_MS[self._speed],
                )

    def _pose_in_step(self, now_ms: int) -> Pose:
        percent = 50 * (now_ms - self._began_ms) / self._duration_ms
        size = _ease(min(1, (now_ms - self._set_off_ms) / _FADE_IN_MS))
        moving_deg, bearing_deg = size * _ankle_deg(50 + percent), size * _ankle_deg(percent)
        phase = next(name for start, name in reversed(_MOVING_LEG_PHASES) if 50 + percent >= start)
        if self._side == "left":
            return Pose(phase, "left", moving_deg, bearing_deg)
        return Pose(phase, "right", bearing_deg, moving_deg)


def _ankle_deg(percent: float) -> float:
    after = max(1, bisect.bisect_left(_ANKLE_CURVE, percent, key=lambda knot: knot[0]))
    (start, start_deg), (end, end_deg) = _ANKLE_CURVE[after - 1], _ANKLE_CURVE[after]
    return start_deg + (end_deg - start_deg) * _ease((percent - start) / (end - start))


def _ease(fraction: float) -> float:
    return (1 - math.cos(math.pi * fraction)) / 2


def _other(side: str) -> str:
    return "right" if side == "left" else "left"
