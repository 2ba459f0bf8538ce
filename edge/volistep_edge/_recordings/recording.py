"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._stream import StreamInfo


@dataclass(frozen=True)
class Event:
    """A labelled period, timed from the recording's start."""

    onset_s: float
    duration_s: float
    label: str


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG as the converter's counts, with its events.

    Attributes
    ----------
    name
        What messages call it: the path as the user gave it.
    counts : shape (n_samples, n_channels)
    gaps : shape (n_samples,)
        True where a sample was lost or marked bad.
    acceleration_g : shape (n_samples, 3), or None unless `info.has_accelerometer`
    trial_s
        How long a trial lasts after a marker, if the user said.
    notes
        What the reader assumed, mended or left out.
    """

    name: str
    info: StreamInfo
    counts: NDArray[np.int32]
    gaps: NDArray[np.bool_]
    events: tuple[Event, ...] = ()
    acceleration_g: NDArray[np.float32] | None = None
    trial_s: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return len(self.counts) / self.info.rate_hz
