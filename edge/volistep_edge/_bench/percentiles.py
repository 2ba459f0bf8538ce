"""Percentiles that the number of samples can bear."""

from collections.abc import Iterable

PER_MILLE = {"p50": 500, "p99": 990, "p99_9": 999}

Summary = dict[str, float | None]


def samples_needed(name: str) -> int:
    """With fewer, the percentile would be the maximum under another name."""
    return 1000 // (1000 - PER_MILLE[name])


def summarise(times_ms: Iterable[float]) -> Summary:
    """Return the count, the percentiles by nearest rank, and the maximum. None stands for too few samples."""
    ordered = sorted(times_ms)
    count = len(ordered)
    summary: Summary = {"count": count}
    for name, per_mille in PER_MILLE.items():
        rank = -(-count * per_mille // 1000)
        summary[f"{name}_ms"] = round(ordered[rank - 1], 4) if count >= samples_needed(name) else None
    return summary | {"max_ms": round(ordered[-1], 4) if ordered else None}
