"""EDF, BDF and their plus forms, as a `Recording`."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._recordings.codes import merge_events
from volistep_edge._recordings.edf_annotations import read_annotations
from volistep_edge._recordings.edf_layout import Layout, damaged, read_layout, warn_if_cut
from volistep_edge._recordings.edf_side_signals import SideSignals
from volistep_edge._recordings.edf_signals import EegSignal, choose_eeg, parse_signals
from volistep_edge._recordings.gaps import hold_through_gaps, mark_gaps, without_gaps
from volistep_edge._recordings.limits import require_within_limits
from volistep_edge._recordings.rails import find_rails
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.units import settle_units
from volistep_edge._stream import StreamInfo

EQUIPMENT = "Volistep"  # in the header of our own files, whose digital range is the converter's
FORMAT_VERSION = 1

_RECORDING_FIELD = slice(88, 168)
_TIME_ROUNDING_S = 0.001
_LOWEST_COUNT, _HIGHEST_COUNT = -(1 << 23), (1 << 23) - 1


def read_edf(file: BinaryIO, request: Request) -> Recording:
    name = request.name
    layout = read_layout(file, name)
    is_ours = _is_ours(layout, name)
    signals, side_signals = choose_eeg(layout, request), SideSignals(layout, request)
    record_samples = signals[0].samples_per_record
    rate_hz = round(record_samples / layout.record_s, 9)
    request.keep_header_rate(rate_hz)
    claimed_samples = max(layout.records, layout.claimed_records) * record_samples
    require_within_limits(claimed_samples, len(signals), rate_hz, name)
    annotations, starts_s = read_annotations(file, layout, name)
    if layout.is_discontinuous:
        starts = _place_records(starts_s, record_samples, rate_hz, name)
        require_within_limits(starts[-1] + record_samples, len(signals), rate_hz, name)
    else:
        starts = range(0, layout.records * record_samples, record_samples)
    counts, gaps = _read_counts(file, layout, signals, side_signals, starts)
    events = merge_events({"": annotations} | side_signals.events(np.array(starts) / rate_hz))
    mark_gaps(gaps, events, rate_hz)
    gains = [signal.units_per_count for signal in signals]
    stated_uv = [signal.unit_uv for signal in signals if signal.unit_uv] or None
    scales = (
        settle_units(list(counts.T), stated_uv, rate_hz, request, gains=gains, is_certain=is_ours) * gains
    )
    rails = [
        _settle_channel(column, gaps, signal, trust_range=is_ours)
        for column, signal in zip(counts.T, signals, strict=True)
    ]
    warn_if_cut(layout, name)
    acceleration_g = side_signals.acceleration_g(starts, record_samples)
    info = StreamInfo(
        tuple(signal.name for signal in signals),
        rate_hz,
        scales,
        np.ascontiguousarray(np.array(rails, dtype=np.int32).T),
        has_accelerometer=acceleration_g is not None,
    )
    return Recording(name, info, counts, gaps, without_gaps(events), acceleration_g)


def _is_ours(layout: Layout, name: str) -> bool:
    """Refuses one of ours in a newer format, whose fields may mean something else."""
    field = layout.header[_RECORDING_FIELD].decode("latin-1")
    if (match := re.search(rf"\b{EQUIPMENT} format=([0-9]+)", field)) and int(match[1]) > FORMAT_VERSION:
        raise InputError(
            f"The recording {name} has format version {match[1]}, and this Volistep reads up to "
            f"{FORMAT_VERSION}. Upgrade Volistep."
        )
    return EQUIPMENT in field.split()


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
    file: BinaryIO,
    layout: Layout,
    signals: Sequence[EegSignal],
    side_signals: SideSignals,
    starts: Sequence[int],
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    within_record = np.arange(signals[0].samples_per_record)
    counts = np.zeros((starts[-1] + len(within_record), len(signals)), dtype=np.int32)
    gaps = np.ones(len(counts), dtype=np.bool_)
    done = 0
    for batch in layout.batches(file):
        decoded = parse_signals(layout, batch)
        side_signals.add(decoded)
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
