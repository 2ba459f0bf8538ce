"""Real processes for the benchmarks: a headset that bleak finds, and what a process holds and spends."""

import os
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
    """Of one process, on Linux. `cpu_s` and `wake_ups` count up from its start, over its living threads."""

    memory_mb: float
    descriptors: int
    threads: int
    cpu_s: float
    wake_ups: int

    @classmethod
    def of(cls, pid: int) -> "Usage":
        folder = Path(f"/proc/{pid}")
        threads = list((folder / "task").iterdir())
        return cls(
            _status_field(folder, "VmRSS") * 1024 / 1e6,
            len(os.listdir(folder / "fd")),  # noqa: PTH208
            len(threads),
            sum(int((thread / "schedstat").read_text().split()[0]) for thread in threads) / 1e9,
            sum(_status_field(thread, "voluntary_ctxt_switches") for thread in threads),
        )


def _status_field(folder: Path, name: str) -> int:
    return int((folder / "status").read_text().partition(f"\n{name}:")[2].split()[0])
