"""Fifty simulated wearers on one Mosquitto, with TLS and the access rules of `volistep broker-setup`.

Delivery runs from a runtime's publish to its receiver's message handler, on the machine's monotonic clock.
The clients need over one core between them, so run it on an idle machine.

    python -m benchmarks.many_wearers
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import platform
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.support.crowd import gather, play
from tests.support.secured import SecuredMosquitto, reachable_folder

WEARERS_A_PROCESS = 5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wearers", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=30)
    arguments = parser.parse_args()
    devices = [f"wearer-{number}" for number in range(arguments.wearers)]
    with reachable_folder() as folder, SecuredMosquitto(folder, devices) as broker:
        crowd = gather(broker, devices, arguments.seconds)
        groups = [
            crowd[start : start + WEARERS_A_PROCESS] for start in range(0, len(crowd), WEARERS_A_PROCESS)
        ]
        with ProcessPoolExecutor(len(groups)) as pool:
            runs = [pool.submit(play, broker.url, group, arguments.seconds) for group in groups]
            wearers = [wearer for run in runs for wearer in run.result()]
    delays_ms = [
        (wearer.received_s[command] - sent_s) * 1000
        for wearer in wearers
        for command, sent_s in wearer.sent_s.items()
        if command in wearer.received_s
    ]
    separate = sum(wearer.is_separate for wearer in wearers)
    median, p99, longest = np.percentile(delays_ms, [50, 99, 100])
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{separate} of {len(wearers)} wearers separate; {sum(w.walks > 0 for w in wearers)} walked")
    print(f"{len(delays_ms)} of {sum(len(wearer.sent_s) for wearer in wearers)} commands delivered")
    print(f"{sum(len(w.received_s.keys() - w.sent_s.keys()) for w in wearers)} reached the wrong wearer")
    print(f"delivery: median {median:.2f} ms, p99 {p99:.2f} ms, longest {longest:.2f} ms")
    return 0 if separate == len(wearers) else 1


if __name__ == "__main__":
    sys.exit(main())
