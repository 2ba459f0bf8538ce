"""What every detector returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Kind = Literal["contact", "toe_off"]
Side = Literal["left", "right", ""]

FEET: tuple[Side, Side] = ("left", "right")


@dataclass(frozen=True, order=True)
class GaitEvent:
    """`side` is empty where the sensor cannot tell the feet apart."""

    time_s: float
    kind: Kind
    side: Side = ""

    @property
    def label(self) -> str:
        """Its annotation in a recording."""
        return f"{self.kind}/{self.side}" if self.side else self.kind


@dataclass(frozen=True, eq=False)
class Detection:
    """Events in order of time, with the signals that they were found in.

    Attributes
    ----------
    start_s
        The time of the traces' first sample, on the file's own clock like the events.
    traces : each of shape (n_samples,)
        By side, with NaN where the file has no data.
    quantity, unit
        What the traces show.
    """

    events: tuple[GaitEvent, ...]
    start_s: float
    rate_hz: float
    traces: Mapping[Side, NDArray[np.float64]]
    quantity: str
    unit: str

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.start_s + np.arange(len(next(iter(self.traces.values())))) / self.rate_hz


def is_gait_label(label: str) -> bool:
    return label.partition("/")[0] in ("contact", "toe_off")


def times_of(
    events: Iterable[GaitEvent], kind: Kind = "contact", side: Side | None = None
) -> NDArray[np.float64]:
    """The times of one kind of event, of both feet unless `side` is given."""
    return np.array([event.time_s for event in events if event.kind == kind and side in (None, event.side)])
