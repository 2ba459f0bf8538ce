"""One headset's stream across its connections, whether they are live, captured or simulated."""

from collections.abc import Mapping, Sequence

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import Driver, Packet
from volistep_edge._sources.gathering import Stretch
from volistep_edge._sources.timeline import SETTLE_S, Timeline
from volistep_edge._stream import StreamInfo

_SILENCE_S = 0.5


class Reception:
    """Keeps one timeline, and one `info` once the first packet has come."""

    info: StreamInfo

    def __init__(self, *, settle_s: float = SETTLE_S) -> None:
        self._settle_s = settle_s
        self._timeline: Timeline | None = None

    def connect(self, info: StreamInfo, counter_period: int, warm_up_s: float = 0.0) -> Timeline:
        if self._timeline is None:
            self.info, self._timeline = info, Timeline(info, settle_s=self._settle_s)
        elif not _is_same(info, self.info):
            raise InputError(
                f"The headset came back with other settings ({_in_words(info)}; "
                f"before, {_in_words(self.info)}). Restore them, or start again."
            )
        self._timeline.connect(counter_period, warm_up_s)
        return self._timeline

    def gather_until(self, end: int) -> None:
        """Hand on no samples before the stream reaches that place, unless some are lost."""
        assert self._timeline is not None
        self._timeline.gatherer.needed_end = end


class Conversation:
    """One connection: bytes in, stretches out."""

    def __init__(self, reception: Reception, driver: Driver, characteristics: Mapping[str, bytes]) -> None:
        self.driver = driver
        self._reception = reception
        self._timeline: Timeline | None = None
        self._heard_s = float("inf")
        driver.start(characteristics)

    @property
    def has_samples(self) -> bool:
        return self._timeline is not None

    def receive(self, data: bytes, characteristic: str, arrival_s: float) -> Sequence[Stretch]:
        driver = self.driver
        if arrival_s - self._heard_s > _SILENCE_S:
            driver.note_silence()
        self._heard_s = arrival_s
        packets: list[Packet] = list(driver.parse(data, characteristic))
        if not packets:
            return ()
        if self._timeline is None:
            self._timeline = self._reception.connect(driver.info, driver.counter_period, driver.warm_up_s)
        return self._timeline.feed(packets, arrival_s)


def _is_same(one: StreamInfo, other: StreamInfo) -> bool:
    return (
        (one.channels, one.rate_hz, one.has_accelerometer)
        == (other.channels, other.rate_hz, other.has_accelerometer)
        and np.array_equal(one.microvolts_per_count, other.microvolts_per_count)
        and np.array_equal(one.rails, other.rails)
    )


def _in_words(info: StreamInfo) -> str:
    return f"{len(info.channels)} channels at {info.rate_hz:g} Hz"
