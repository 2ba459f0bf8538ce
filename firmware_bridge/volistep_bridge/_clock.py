"""The controller's clock."""

import sys
import time


def now_ms() -> int:
    """Milliseconds that never go back and, on Linux, count a suspend: what was sent before one is old."""
    if sys.platform == "linux":
        return time.clock_gettime_ns(time.CLOCK_BOOTTIME) // 1_000_000
    return time.monotonic_ns() // 1_000_000
