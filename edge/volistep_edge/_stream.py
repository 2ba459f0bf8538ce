"""The one shape that EEG has between a headset or a file and the chain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# A hop is a whole number of such blocks, so the sample that completes a decision's window ends a block.
BLOCK_MS = 40


def samples_in(duration_ms: int, rate_hz: float) -> int:
    """Hops and blocks both end where this says, so that both round alike."""
    return math.ceil(duration_ms * rate_hz / 1000)


@dataclass(frozen=True, eq=False)
class StreamInfo:
    """What does not change while a stream lasts.

    Attributes
    ----------
    channels
        EEG channel names, in the order of the columns of the counts.
    rate_hz
        Samples a second.
    microvolts_per_count : shape (n_channels,)
    rails : shape (2, n_channels)
        The converter's lowest and highest count, within 24 bits. A count on or past either is railed.
    has_accelerometer
        Whether every block carries `acceleration_g`.
    """

    channels: tuple[str, ...]
    rate_hz: float
    microvolts_per_count: NDArray[np.float64]
    rails: NDArray[np.int32]
    has_accelerometer: bool = False

    @classmethod
    def from_converter(
        cls,
        channels: Sequence[str],
        rate_hz: float,
        *,
        microvolts_per_count: float,
        bits: int,
        has_accelerometer: bool = False,
    ) -> "StreamInfo":
        """Describe channels that share one signed converter."""
        limit = 1 << (bits - 1)
        rails = np.repeat(np.array([[-limit], [limit - 1]], dtype=np.int32), len(channels), axis=1)
        return cls(
            tuple(channels), rate_hz, np.full(len(channels), microvolts_per_count), rails, has_accelerometer
        )


@dataclass(slots=True, eq=False)
class Block:
    """Consecutive samples. Blocks follow each other without holes: lost samples are filled and marked.

    Attributes
    ----------
    counts : shape (n_samples, n_channels)
    arrival_s
        When the packet reached this machine, on `time.monotonic`'s clock. The latency budget runs from here.
    age_s
        How much later the last sample arrived than it would have on a healthy link.
    gaps : shape (n_samples,), or None if nothing was lost
        True where a sample was lost and the last value is held.
    acceleration_g : shape (n_samples, 3), or None without an accelerometer
        At the EEG's rate: a slower sensor's last reading is held.
    battery_percent
        The newest reading, if the device gives one.
    markers
        Each label with its sample, counted from the stream's start. That may lie in an earlier block.
    """

    counts: NDArray[np.int32]
    arrival_s: float
    age_s: float = 0.0
    gaps: NDArray[np.bool_] | None = None
    acceleration_g: NDArray[np.float32] | None = None
    battery_percent: float | None = None
    markers: tuple[tuple[int, str], ...] = ()
