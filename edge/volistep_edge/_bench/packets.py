"""The simulated wearer's EEG, as the packets of a headset that suits a model."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from volistep_edge._bench.plain_driver import HEADER, TRAILER, frame_layout, plain_driver
from volistep_edge._decoding.windower import Windower
from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import Driver
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._simulation.headsets.streams import SimulatedUnicorn
from volistep_edge._simulation.scalp import positions
from volistep_edge._simulation.wearer import UNICORN_CHANNELS, simulate_recording
from volistep_edge._stream import BLOCK_MS, samples_in
from volistep_models._spec import Windowing

_SESSION = 1_000_033
_LOWEST_SIMULATED_HZ = 64


def driver_for(windowing: Windowing) -> type[Driver]:
    """The Unicorn wherever the model could read one, since real packets cost more to parse."""
    info = Unicorn().info
    try:
        Windower(windowing, info, where="A Unicorn")
    except InputError:
        pass
    else:
        if round(windowing.rate_hz) <= info.rate_hz:
            return Unicorn
    return plain_driver(windowing.channels, windowing.rate_hz)


class Packets:
    """An endless stream of rest and imagery. The signal is made beforehand, so a packet costs little."""

    def __init__(self, driver: type[Driver]) -> None:
        self.driver, self.info = driver, driver().info
        counts = simulate_recording(
            trials=1,
            seed=_SESSION,
            channels=_places(self.info.channels),
            rate_hz=max(self.info.rate_hz, _LOWEST_SIMULATED_HZ),
        ).counts
        self._counts = np.vstack([counts, counts[::-1]])  # so that it loops without a jump

    def __iter__(self) -> Iterator[bytes]:
        """Yield one sample by which the headset is known, and then a packet for each `BLOCK_MS`."""
        unicorn, layout = SimulatedUnicorn(), frame_layout(len(self.info.channels))
        unicorn.is_streaming = True
        start = 0
        for n_packets in itertools.count():
            stop = 1 + samples_in(n_packets * BLOCK_MS, self.info.rate_hz)
            rows = self._counts.take(range(start, stop), axis=0, mode="wrap").tolist()
            if self.driver is Unicorn:
                yield b"".join(frame for _, frame in unicorn.measure(rows))
            else:
                yield b"".join(
                    layout.pack(HEADER, at, 0, 0, 1, *row, TRAILER) for at, row in enumerate(rows, start)
                )
            start = stop


def _places(channels: Sequence[str]) -> Sequence[str]:
    try:
        positions(channels)
    except InputError:  # the cost does not depend on where an electrode sits
        return list(itertools.islice(itertools.cycle(UNICORN_CHANNELS), len(channels)))
    return channels
