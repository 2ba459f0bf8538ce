"""EDF, BDF and their plus forms, as a `Recording`."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._recordings.edf_annotations import read_annotations
from volistep_edge._recordings.edf_layout import Layout, damaged, read_layout, warn_if_cut
from volistep_edge._recordings.edf_signals import EegSignal, choose_eeg, parse_signals
from volistep_edge._recordings.gaps import hold_through_gaps, mark_gaps, marks_gap
from volistep_edge._recordings.rails import find_rails
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.signals import require_plausible_scale
from volistep_edge._stream import StreamInfo

EQUIPMENT = "Volistep"  # in the header of our own files, whose digital range is the converter's
MAX_HOURS = 48
MAX_VALUES = 1_000_000_000
RATE_RANGE_HZ = (1, 100_000)

_RECORDING_FIELD = slice(88, 168)
_TIME_ROUNDING_S = 0.001
_LOWEST_COUNT, _HIGHEST_COUNT = -(1 << 23), (1 << 23) - 1


def read_edf(file: BinaryIO, name: str) -> Recording:
    layout = read_layout(file, name)
    signals = choose_eeg(layout, name)
    record_samples = signals[0].samples_per_record
    rate_hz = round(record_samples / layout.record_s, 9)
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise damaged(name, f"its header gives a rate of {rate_hz:g} Hz, which is not one for EEG")
    _require_within_limits(
        max(layout.records, layout.claimed_records) * record_samples, len(signals), rate_hz, name
    )
    events, starts_s = read_annotations(file, layout, name)
    if layout.is_discontinuous:
        starts = _place_records(starts_s, record_samples, rate_hz, name)
        _require_within_limits(starts[-1] + record_samples, len(signals), rate_hz, name)
    else:
        starts = range(0, layout.records * record_samples, record_samples)
    counts, gaps = _read_counts(file, layout, signals, starts)
    mark_gaps(gaps, events, rate_hz)
    scales = np.array([signal.microvolts_per_count for signal in signals])
    require_plausible_scale(counts, scales, name)
    is_ours = EQUIPMENT.encode() in layout.header[_RECORDING_FIELD].split()
    rails = [
        _settle_channel(column, gaps, signal, trust_range=is_ours)
        for column, signal in zip(counts.T, signals, strict=True)
    ]
    warn_if_cut(layout, name)
    channels = tuple(signal.name for signal in signals)
    info = StreamInfo(channels, rate_hz, scales, np.ascontiguousarray(np.array(rails, dtype=np.int32).T))
    return Recording(name, info, counts, gaps, tuple(event for event in events if not marks_gap(event)))


def _require_within_limits(samples: int, channels: int, rate_hz: float, name: str) -> None:
    hours = samples / rate_hz / 3600
    if hours > MAX_HOURS or samples * channels > MAX_VALUES:
        raise InputError(
            f"{name} claims {hours:,.1f} hours and {samples * channels:,} values, past the limit of "
            f"{MAX_HOURS} hours or {MAX_VALUES:,} values. Split it, or export it again if that is wrong."
        )


def _place_records(
    starts_s: Sequence[float | None], record_samples: int, rate_hz: float, name: str
) -> Sequence[int]:
    """Return the first sample of each record of a discontinuous file."""
    if not starts_s or None in starts_s:
        raise damaged(name, "it is discontinuous, and does not say when each data record starts")
    slack = max(1.0, _TIME_ROUNDING_S * rate_hz)
    starts: list[int] = []
    end = 0
    for start_s in starts_s:
        pause = (start_s or 0.0) * rate_hz - end
        if pause < -slack:
            raise damaged(name, f"its data record at {start_s:g} s starts before the one before it ends")
        starts.append(end + round(pause) if pause >= slack - 1e-6 else end)
        end = starts[-1] + record_samples
    return starts


def _read_counts(
    file: BinaryIO, layout: Layout, signals: Sequence[EegSignal], starts: Sequence[int]
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    within_record = np.arange(signals[0].samples_per_record)
    counts = np.zeros((starts[-1] + len(within_record), len(signals)), dtype=np.int32)
    gaps = np.ones(len(counts), dtype=np.bool_)
    done = 0
    for batch in layout.batches(file):
        decoded = parse_signals(layout, batch)
        records = len(batch) // layout.record_bytes
        rows = np.add.outer(np.array(starts[done : done + records]), within_record).ravel()
        counts[rows] = np.column_stack([decoded[signal.index].digital for signal in signals])
        gaps[rows] = False
        done += records
    hold_through_gaps(counts, gaps)
    return counts, gaps


def _settle_channel(
    column: NDArray[np.int32], gaps: NDArray[np.bool_], signal: EegSignal, *, trust_range: bool
) -> tuple[int, int]:
    """Return the channel's rails, and turn `column` upright in place if the header inverts it."""
    low, high = signal.digital_range
    if not trust_range:
        # Gaps are left out: padding that repeats a peak is not clipping.
        measured = column[~gaps]
        if signal.has_token_range and np.all(measured == low):
            low -= 1
        else:
            low, high = find_rails(measured, (low, high), bits=signal.bits)
        # No count lies beyond a peak that fills 24 bits, so the peak gives way to the rail by one count.
        if low < _LOWEST_COUNT:
            column[column == _LOWEST_COUNT] += 1
        if high > _HIGHEST_COUNT:
            column[column == _HIGHEST_COUNT] -= 1
    low, high = max(low, _LOWEST_COUNT), min(high, _HIGHEST_COUNT)
    if signal.is_inverted:
        # Unlike negation, the complement cannot leave 24 bits.
        np.invert(column, out=column)
        return ~high, ~low
    return low, high
