"""Gaps, as a mask over the samples and as `BAD_` annotations."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from volistep_edge._recordings.recording import Event

_BAD = re.compile(r"bad(?![a-z])", re.IGNORECASE)


def marks_gap(event: Event) -> bool:
    return _BAD.match(event.label) is not None


def without_gaps(events: Iterable[Event]) -> tuple[Event, ...]:
    """Return the events that mark no gap, in time order."""
    return tuple(sorted((event for event in events if not marks_gap(event)), key=lambda event: event.onset_s))


def mark_gaps(gaps: NDArray[np.bool_], events: Iterable[Event], rate_hz: float) -> None:
    """Set `gaps`, of shape (n_samples,), under each `BAD_` event. One without a duration marks a sample."""
    for event in filter(marks_gap, events):
        start = round(event.onset_s * rate_hz)
        stop = max(start + 1, round((event.onset_s + event.duration_s) * rate_hz))
        gaps[max(start, 0) : max(stop, 0)] = True


def gap_spans(gaps: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the first sample of each gap, and the first after it."""
    edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def hold_through_gaps(counts: NDArray[np.int32], gaps: NDArray[np.bool_]) -> None:
    """Repeat the last value before each gap through it, in `counts` of shape (n_samples, n_channels)."""
    for start, stop in gap_spans(gaps):
        counts[start:stop] = counts[max(start - 1, 0)]
