"""Events from a trigger channel, or from a column of markers or labels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.text.table import Labels

_HELD_S = 0.5  # a code that usually lasts this long labels a period; a shorter one is a pulse
_MOST_CODES = 4096


def trigger_labels(values: NDArray[np.float64], *, tolerance: float = 0.01) -> Labels | None:
    """Name the codes in a trigger channel, of shape (n_samples,). Return None for an analogue signal."""
    whole = np.rint(np.nan_to_num(values))
    if np.mean(np.abs(values - whole) > tolerance) > 0.01 or np.mean(whole[1:] != whole[:-1]) > 0.5:
        return None
    codes = np.unique(whole)
    if len(codes) > _MOST_CODES:
        return None
    # A line that never changes is idle, whatever its level.
    names = [f"{code + 0.0:.0f}" if len(codes) > 1 else "" for code in codes]
    return Labels((np.searchsorted(codes, whole) + 1).astype(np.int32), ["", *names])


def events_from_labels(
    labels: Labels, rate_hz: float, positions: NDArray[np.int64] | None = None
) -> list[Event]:
    """Turn each run of one code into an event. `positions` gives each row's sample, if some were lost."""
    starts = np.flatnonzero(np.diff(labels.codes, prepend=-1))
    stops = np.append(starts[1:], len(labels.codes))
    codes, lengths_s = labels.codes[starts], (stops - starts) / rate_hz
    if positions is not None:
        starts, stops = positions[starts], positions[stops - 1] + 1
    is_idle = np.array([name in ("", "0") for name in labels.names])[codes]
    if is_idle.all():
        return []
    if not is_idle.any() and all(name.isdecimal() for name in labels.names[1:]):
        # Some trigger ports rest at a level other than zero.
        at_rest = codes == np.bincount(labels.codes).argmax()
        if not at_rest.all() and not _are_held(lengths_s[~at_rest]):
            is_idle = at_rest
    is_held = len(codes) == 1 or _are_held(lengths_s[~is_idle])
    # Between held codes, zero is a class like any other: most often rest.
    kept = np.array([bool(name) for name in labels.names])[codes] if is_held else ~is_idle
    return [
        Event(start / rate_hz, (stop - start) / rate_hz if is_held else 0.0, labels.names[code])
        for start, stop, code in zip(*(part[kept].tolist() for part in (starts, stops, codes)), strict=True)
    ]


def _are_held(lengths_s: NDArray[np.float64]) -> bool:
    """Weighed by time, so that a few stray cells do not turn periods into pulses."""
    return bool(2 * lengths_s[lengths_s >= _HELD_S].sum() > lengths_s.sum())


def merge_events(by_origin: Mapping[str, Sequence[Event]]) -> list[Event]:
    """Join the events of several columns or streams. A label that two of them use becomes `ORIGIN/LABEL`."""
    users = Counter(label for events in by_origin.values() for label in {event.label for event in events})
    return [
        replace(event, label=f"{origin}/{event.label}") if origin and users[event.label] > 1 else event
        for origin, events in by_origin.items()
        for event in events
    ]
