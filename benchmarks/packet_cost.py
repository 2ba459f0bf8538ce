"""The CPU time from a headset's bytes to a block. No radio, D-Bus or thread is included.

The signal is simulated, and each packet is handled on its own, which is the dearest way.

    python benchmarks/packet_cost.py
"""

import platform
import time

import numpy as np

from volistep_edge._simulation.headsets.base import SimulatedHeadset
from volistep_edge._simulation.headsets.ble import SimulatedExplore, SimulatedGanglion, SimulatedMuse
from volistep_edge._simulation.headsets.streams import SimulatedCyton, SimulatedUnicorn
from volistep_edge._simulation.headsets.wearing import greet
from volistep_edge._sources.filling import GapFiller
from volistep_edge._sources.reception import Conversation, Reception

SECONDS = 20
ROUNDS = 5
HEADSETS = {
    "Unicorn": SimulatedUnicorn,
    "Explore, 8": SimulatedExplore,
    "Explore, 32": lambda: SimulatedExplore(32),
    "Ganglion": SimulatedGanglion,
    "Cyton": SimulatedCyton,
    "Muse": SimulatedMuse,
}


def measure(headset: SimulatedHeadset) -> tuple[float, int]:
    """Return the CPU seconds, and the number of packets."""
    packets = [(data, uuid, 0.0) for uuid, data in greet(headset)]
    shape = (round(SECONDS * headset.rate_hz), headset.channels)
    for sample in np.random.default_rng(0).integers(-2000, 2000, shape).tolist():
        packets += [
            (data, uuid, headset.number / headset.rate_hz) for uuid, data in headset.measure([sample])
        ]
    conversation = Conversation(Reception(), headset.driver(), headset.characteristics)
    filler = GapFiller(headset.rate_hz)
    began_s = time.process_time()
    for packet in packets:
        for stretch in conversation.receive(*packet):
            list(filler.blocks(stretch))
    return time.process_time() - began_s, len(packets)


if __name__ == "__main__":
    print(f"{platform.machine()}, Python {platform.python_version()}; the median of {ROUNDS} rounds")
    for name, make in HEADSETS.items():
        cpu_s, count = sorted(measure(make()) for _ in range(ROUNDS))[ROUNDS // 2]
        print(f"{name:12} {cpu_s / count * 1e6:5.1f} µs a packet  {cpu_s / SECONDS:.2%} of a core")
