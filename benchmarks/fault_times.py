"""How soon the simulated orthosis begins to stop after each fault, on the scenarios of the fault tests.

Each repeat moves the fault along the 200 ms between two renewals. It needs Mosquitto and libfaketime.

    python -m benchmarks.fault_times
"""

import argparse
import platform
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.faults import FAULTS, suffer

# Short of a whole hop, or the fault would race the next renewal.
LATEST_DELAY_S = 0.18


def measure(name: str, repeats: int) -> list[float]:
    times_s = []
    for repeat in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            times_s.append(suffer(name, Path(folder), delay_s=LATEST_DELAY_S * repeat / max(1, repeats - 1)))
    return times_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=FAULTS, default=list(FAULTS), metavar="FAULT")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=3, help="faults to run side by side")
    arguments = parser.parse_args()
    print(
        f"{platform.machine()}, Python {platform.python_version()}, {arguments.repeats} runs of each fault\n"
    )
    print("| Fault | Median, ms | Longest, ms |\n|---|---|---|")
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = pool.map(measure, arguments.only, [arguments.repeats] * len(arguments.only))
        for name, times_s in zip(arguments.only, results, strict=True):
            print(
                f"| `{name}` | {statistics.median(times_s) * 1000:.0f} | {max(times_s) * 1000:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
