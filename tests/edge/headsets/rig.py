"""Every wire format, and a way to play its packets at made-up times."""

import dataclasses
from functools import partial

from tests.support.headsets import ramp
from volistep_edge._headsets.capture import WireEvent
from volistep_edge._simulation.headsets.ble import SimulatedExplore, SimulatedGanglion, SimulatedMuse
from volistep_edge._simulation.headsets.streams import SimulatedCyton, SimulatedUnicorn
from volistep_edge._simulation.headsets.wearing import greet
from volistep_edge._sources.played import PlayedSource

FORMATS = {
    "unicorn": SimulatedUnicorn,
    "cyton": SimulatedCyton,
    "daisy": partial(SimulatedCyton, daisy=True),
    "explore8": SimulatedExplore,
    "explore16": partial(SimulatedExplore, 16, 500.0),
    "explore32": partial(SimulatedExplore, 32, long_stamps=True),
    "ganglion2": partial(SimulatedGanglion, "2.0.1"),
    "ganglion3.0.1": partial(SimulatedGanglion, "3.0.1"),
    "ganglion3": SimulatedGanglion,
    "muse": SimulatedMuse,
}
BYTE_STREAMS = [name for name in FORMATS if not name.startswith(("ganglion", "muse"))]


@dataclasses.dataclass
class Clock:
    now_s: float = 0.0

    def __call__(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


def connection(headset, seconds, signal=None, *, from_s=0.0):
    """The events of one connection over a perfect link."""
    events = [WireEvent(from_s, "connected", characteristics=headset.characteristics)]
    events += [WireEvent(from_s, "received", data, uuid) for uuid, data in greet(headset)]
    signal = signal or ramp(headset)
    for count in range(1, round(seconds * headset.rate_hz) + 1):
        time_s = from_s + count / headset.rate_hz
        events += [
            WireEvent(time_s, "received", data, uuid)
            for uuid, data in headset.measure([signal(headset.number)])
        ]
    return events


def drain(source):
    blocks = []
    try:
        while True:
            if (block := source.read(10.0)) is not None:
                blocks.append(block)
    except EOFError:
        source.close()
        return blocks


def play(headset, events):
    """Return the stream's description and its blocks."""
    clock = Clock()
    source = PlayedSource(headset.driver, iter(events), clock=clock, sleep=clock.sleep)
    return source.open(), drain(source)
