"""A simulated headset on the simulated wearer, or on a recording."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._errors import InputError
from volistep_edge._headsets.capture import WireEvent
from volistep_edge._headsets.driver import take_commands
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.headsets.base import Notification, SimulatedHeadset
from volistep_edge._simulation.headsets.ble import SimulatedExplore, SimulatedGanglion, SimulatedMuse
from volistep_edge._simulation.headsets.streams import SimulatedCyton, SimulatedUnicorn

# Each with the places of its electrodes.
SIMULATED_HEADSETS: dict[str, tuple[Callable[[], SimulatedHeadset], tuple[str, ...]]] = {
    "unicorn": (SimulatedUnicorn, HEADSET_CHANNELS["unicorn"]),
    "explore": (SimulatedExplore, HEADSET_CHANNELS["unicorn"]),
    "ganglion": (SimulatedGanglion, ("Cz", "C3", "C4", "Fz")),
    "cyton": (SimulatedCyton, HEADSET_CHANNELS["unicorn"]),
    "muse": (SimulatedMuse, HEADSET_CHANNELS["muse"]),
}

# Microvolts of shape (n_samples, n_channels), the samples to be lost, and the acceleration if known.
Piece = tuple[NDArray[np.float64], NDArray[np.bool_] | None, NDArray[np.float32] | None]

PIECE_S = 0.04
_SMALLEST_DC_RANGE_UV = 100_000


def pieces_of(recording: Recording, headset: SimulatedHeadset) -> Iterator[Piece]:
    info = recording.info
    if (len(info.channels), info.rate_hz) != (headset.channels, headset.rate_hz):
        raise InputError(
            f"{recording.name} has {len(info.channels)} channels at {info.rate_hz:g} Hz, and the "
            f"{headset.driver.title} needs {headset.channels} at {headset.rate_hz:g} Hz."
        )
    size, motion = round(PIECE_S * info.rate_hz), recording.acceleration_g
    for start in range(0, len(recording.counts), size):
        span = slice(start, start + size)
        microvolts = recording.counts[span] * info.microvolts_per_count
        yield microvolts, recording.gaps[span], None if motion is None else motion[span]


def digitise(microvolts: NDArray[np.float64], headset: SimulatedHeadset) -> list[list[int]]:
    limit = 1 << (headset.bits - 1)
    counts = np.rint(microvolts / headset.microvolts_per_count).clip(-limit, limit - 1)
    rows: list[list[int]] = counts.astype(np.int32).tolist()
    return rows


def transmit(headset: SimulatedHeadset, pieces: Iterator[Piece]) -> Iterator[WireEvent]:
    """Yield all that a host would receive, with each piece at the time of its end."""
    yield WireEvent(0.0, "connected", characteristics=headset.characteristics)
    yield from _events(0.0, greet(headset))
    # An amplifier with so small a range blocks the electrodes' offsets before its converter.
    blocks_offsets = headset.microvolts_per_count * (1 << (headset.bits - 1)) < _SMALLEST_DC_RANGE_UV
    offsets_uv, samples = None, 0
    for microvolts, gaps, acceleration_g in pieces:
        if offsets_uv is None:
            offsets_uv = microvolts.mean(axis=0) * blocks_offsets
        sent = []
        for index, counts in enumerate(digitise(microvolts - offsets_uv, headset)):
            if acceleration_g is not None:
                headset.acceleration_g = acceleration_g[index].tolist()
            notifications = headset.measure([counts])
            if gaps is None or not gaps[index]:
                sent += notifications
        samples += len(microvolts)
        yield from _events(samples / headset.rate_hz, sent)


def greet(headset: SimulatedHeadset) -> list[Notification]:
    """Have a driver start the headset, and return what the headset said meanwhile."""
    driver = headset.driver()
    driver.start(headset.characteristics)
    said, heard = headset.connect(), 0
    while True:
        for command in take_commands(driver):
            said += headset.obey(command)
        if heard == len(said):
            return said
        characteristic, data = said[heard]
        list(driver.parse(data, characteristic))
        heard += 1


def _events(time_s: float, sent: list[Notification]) -> list[WireEvent]:
    if sent and not sent[0][0]:  # a stream has no boundaries
        sent = [("", b"".join(data for _, data in sent))]
    return [WireEvent(time_s, "received", data, characteristic) for characteristic, data in sent]
