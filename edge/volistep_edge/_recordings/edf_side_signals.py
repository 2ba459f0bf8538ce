"""The trigger channels and the accelerometer of an EDF or BDF file."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._printable import printable
from volistep_edge._recordings.codes import events_from_labels, trigger_labels
from volistep_edge._recordings.edf_layout import Layout
from volistep_edge._recordings.edf_signals import Signal, header_text, parse_signals
from volistep_edge._recordings.motion import find_accelerometer, to_g
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.signals import find_markers

_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the bits above report the amplifier's state


class SideSignals:
    """Collects them batch by batch, beside the EEG."""

    def __init__(self, layout: Layout, request: Request) -> None:
        self._layout, self._request = layout, request
        self._signals = parse_signals(layout, b"")
        self._labels = [header_text(signal.label) for signal in self._signals]
        self._triggers = find_markers(self._labels, request)
        self._axes = find_accelerometer(self._labels) or []
        self._parts: dict[int, list[NDArray[np.int32]]] = {index: [] for index in self._triggers + self._axes}

    def add(self, decoded: Sequence[Signal]) -> None:
        for index, parts in self._parts.items():
            parts.append(decoded[index].digital.astype(np.int32))

    def events(self, starts_s: NDArray[np.float64]) -> dict[str, list[Event]]:
        """Return each trigger channel's events. `starts_s` has the time of each data record."""
        found = {}
        for index in self._triggers:
            label, length = self._labels[index], self._signals[index].samples_per_data_record
            if self._layout.is_bdf and label.casefold() == "status":
                codes = trigger_labels((np.concatenate(self._parts[index]) & _BIOSEMI_TRIGGER_BITS) * 1.0)
            else:
                values, step = self._physical(index)
                codes = trigger_labels(values, tolerance=max(step, 0.01))
            if codes is None:
                self._request.note(f"{printable(label)} does not hold codes, so it gives no events.")
                continue
            rate_hz = length / self._layout.record_s
            positions = np.add.outer(np.rint(starts_s * rate_hz).astype(np.int64), np.arange(length)).ravel()
            found[label] = events_from_labels(codes, rate_hz, positions)
        return found

    def acceleration_g(self, starts: Sequence[int], record_samples: int) -> NDArray[np.float32] | None:
        """Return it at the EEG's rate, of shape (n_samples, 3). `starts` has each record's first sample."""
        if not self._axes:
            return None
        readings = np.full((starts[-1] + record_samples, 3), np.nan, dtype=np.float32)
        within = np.arange(record_samples)
        rows = np.add.outer(np.array(starts), within).ravel()
        for axis, index in enumerate(self._axes):
            by_record = self._physical(index)[0].reshape(len(starts), -1)
            readings[rows, axis] = by_record[:, within * by_record.shape[1] // record_samples].ravel()
        return to_g(readings, header_text(self._signals[self._axes[0]].physical_dimension))

    def _physical(self, index: int) -> tuple[NDArray[np.float64], float]:
        """Return a signal's values, and the size of one count. Without usable ranges they are its counts."""
        counts = np.concatenate(self._parts[index]).astype(np.float64)
        try:
            (low, high), (bottom, top) = (
                self._signals[index].digital_range,
                self._signals[index].physical_range,
            )
            gain = (top - bottom) / (high - low)
        except (ValueError, ZeroDivisionError):
            return counts, 1.0
        return ((counts - low) * gain + bottom, abs(gain)) if 0 < abs(gain) < 1e9 else (counts, 1.0)
