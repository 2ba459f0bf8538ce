"""Each electrode's contact, placed on a head seen from above and put in plain words."""

import functools
import math
from typing import Any

from volistep_edge._contact.check import ContactReport
from volistep_edge._errors import InputError
from volistep_edge._simulation.scalp import positions

_VERDICTS = {
    "good": "Good",
    "waiting": "Waiting",
    "railed": "Not touching",
    "flat": "No signal",
    "mains": "Loose",
    "noisy": "Noisy",
}
_SIDE_FROM = 0.1
_FRONT_FROM = 0.3


def describe_contact(report: ContactReport) -> dict[str, Any]:
    electrodes = [
        {
            "name": each.name,
            "verdict": each.verdict,
            "word": _VERDICTS.get(each.verdict, "Poor"),
            "advice": each.advice,
            **_place(each.name),
        }
        for each in report.electrodes
    ]
    return {
        "good": report.good,
        "electrodes": electrodes,
        "advice": report.advice,
        "battery_percent": report.battery_percent,
    }


@functools.lru_cache(maxsize=512)
def _place(name: str) -> dict[str, Any]:
    """`x` runs to the right and `y` to the nose, with the ears at 1. An unknown name has neither."""
    try:
        x, y, z = positions([name])[0].tolist()
    except InputError:
        return {"where": ""}
    scale = math.acos(min(1.0, z)) / (math.pi / 2) / (math.hypot(x, y) or 1)
    x, y = x * scale, y * scale
    along = "front" if y > _FRONT_FROM else "very back" if y < -0.6 else "back" if y < -_FRONT_FROM else "top"
    across = "right" if x > _SIDE_FROM else "left" if x < -_SIDE_FROM else "middle"
    return {"x": round(x, 3), "y": round(y, 3), "where": f"{along}, {across}"}
