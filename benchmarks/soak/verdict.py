"""Whether a soak passed."""

from collections import Counter
from collections.abc import Mapping, Sequence

from benchmarks.rig import Usage

_MOST_GROWTH_MB = 2.0


def report(usages: Sequence[Usage], causes: Counter[str], further: Mapping[str, bool] | None = None) -> bool:
    """`usages` are evenly spaced, and their first quarter is the warm-up. `further` claims must hold too."""
    settled = usages[len(usages) // 4 :]
    print("allocated memory, MB:", *(f"{usage.allocated_mb:.1f}" for usage in usages))
    print("descriptors:", *(usage.descriptors for usage in usages))
    print("threads:", *(usage.threads for usage in usages))
    for cause, count in causes.most_common():
        print(f"{count:7} {cause}")
    first, last = settled[0], settled[-1]
    checks = {
        "memory stays flat": last.allocated_mb - first.allocated_mb < _MOST_GROWTH_MB,
        "descriptors and threads stay flat": last.descriptors <= first.descriptors
        and last.threads <= first.threads,
        "the orthosis walked": causes["walk, fresh imagery"] > 0,
        f"all {causes.total()} commands are explained": not causes["UNEXPLAINED"],
        **(further or {}),
    }
    for claim, holds in checks.items():
        print(f"{'yes' if holds else 'NO':4}{claim}")
    return all(checks.values())
