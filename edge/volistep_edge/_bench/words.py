"""The wording and the tables that a result and a comparison share."""

from collections.abc import Mapping, Sequence
from typing import Any

STAGES = {
    "parsing": "Packet parsing",
    "cleaning": "Gait cleaning",
    "filters": "Filters",
    "window": "Window",
    "checks": "Doubt checks",
    "inference": "Inference",
    "gate": "Rule and gate",
    "publish": "Encode and publish",
    "other": "Between the stages",
    "total": "All stages",
}
PATHS = {"to_publish": "Arrival to publish", "to_subscriber": "Packet to subscriber"}
STATISTICS = {"p50_ms": "p50", "p99_ms": "p99", "p99_9_ms": "p99.9", "max_ms": "max"}


def figure(value: float | None, decimals: int = 3) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]


def throttling_in(result: Mapping[str, Any]) -> list[str]:
    """The causes seen before or after the run, or that arose during it."""
    before, after = result["before"], result["after"]
    earlier = before["throttling_since_boot"]
    arisen = (
        [] if earlier is None else [it for it in after["throttling_since_boot"] or () if it not in earlier]
    )
    return sorted({*(before["throttling"] or ()), *(after["throttling"] or ()), *arisen})
