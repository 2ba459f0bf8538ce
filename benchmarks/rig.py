"""Real processes for the benchmarks: a headset that bleak finds, and what a process holds and spends."""

from dataclasses import dataclass
from pathlib import Path

from tests.support.bluez import BlueZ, Peripheral
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.headsets.ble import SimulatedExplore
from volistep_edge._simulation.headsets.wearing import digitise


def wear_explore(bluez: BlueZ, recording: Recording) -> Peripheral:
    """Put a simulated Explore in range that plays the recording again and again, one packet a sample."""
    headset = SimulatedExplore(len(recording.info.channels), recording.info.rate_hz)
    rows = digitise(recording.counts * recording.info.microvolts_per_count, headset)
    return bluez.add(headset, lambda number: rows[number % len(rows)])


@dataclass(frozen=True)
class Usage:
    """Of one process, on Linux. `cpu_s` counts up from its start, over its living threads.

    The present resident size is not given: Linux takes back idle pages of libraries, which could hide a leak.
    """

    peak_mb: float
    allocated_mb: float
    descriptors: int
    threads: int
    cpu_s: float

    @classmethod
    def of(cls, pid: int) -> "Usage":
        folder = Path(f"/proc/{pid}")
        threads = list((folder / "task").iterdir())
        status = (folder / "status").read_text()
        peak_mb, anonymous_mb, swapped_mb = (
            int(status.partition(name)[2].split()[0]) * 1024 / 1e6
            for name in ("VmHWM:", "RssAnon:", "VmSwap:")
        )
        return cls(
            peak_mb,
            anonymous_mb + swapped_mb,
            len(list((folder / "fd").iterdir())),
            len(threads),
            sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9,
        )
