"""The EEG signals that an EDF or BDF header describes."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import edfio

from volistep_edge._channels import is_electrode, standard_name
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.edf_layout import Layout, damaged
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.signals import find_markers, may_be_eeg
from volistep_edge._recordings.units import microvolts_per_unit

Signal = edfio.EdfSignal | edfio.BdfSignal

_NO_UNIT = {"", "-", "?", "n/a", "na", "none", "unknown", "a.u.", "au", "adc", "counts"}


@dataclass(frozen=True)
class EegSignal:
    """One channel.

    Attributes
    ----------
    index
        Its place among the signals that `parse_signals` returns.
    unit_uv
        The microvolts in its unit, if it states one.
    has_token_range
        Whether its physical range is one unit wide, as exporters make up for a flat channel.
    """

    index: int
    name: str
    samples_per_record: int
    units_per_count: float
    unit_uv: float | None
    is_inverted: bool
    digital_range: tuple[int, int]
    bits: int
    has_token_range: bool


def parse_signals(layout: Layout, records: bytes) -> Sequence[Signal]:
    """Decode some whole records. edfio needs ten times their size, so a long file comes in batches."""
    content = io.BytesIO(layout.header_for(len(records) // layout.record_bytes) + records)
    if layout.is_bdf:
        return edfio.read_bdf(content, header_encoding="latin-1").signals
    return edfio.read_edf(content, header_encoding="latin-1").signals


def choose_eeg(layout: Layout, request: Request) -> list[EegSignal]:
    """Pick the voltages that no label marks as something else, at the rate that most electrodes have."""
    name, signals = request.name, parse_signals(layout, b"")
    labels = [header_text(signal.label) for signal in signals]
    markers = find_markers(labels, request)
    candidates = [index for index, label in enumerate(labels) if may_be_eeg(label) and index not in markers]
    if any(is_electrode(label) for label in labels):
        # Beside named electrodes these are spare inputs. Alone, they are how OpenBCI names its EEG.
        candidates = [index for index in candidates if not labels[index].upper().startswith("EXG")]
    if not candidates:
        raise InputError(f"{name} has no EEG among its signals ({listed(labels)}). Give a file that has.")
    units = {index: header_text(signals[index].physical_dimension) for index in candidates}
    scales = {index: microvolts_per_unit(unit) for index, unit in units.items()}
    if any(scales.values()):
        scales = {index: scale for index, scale in scales.items() if scale}
    elif request.options.unit_uv is None:
        scales = {
            index: None
            for index in scales
            if units[index].casefold() in _NO_UNIT or is_electrode(labels[index])
        }
    if not scales:
        raise InputError(
            f"{name} has no signal in a unit of voltage, only in "
            f"{listed(sorted({repr(unit) for unit in units.values()}))}. If it is EEG, give --unit."
        )
    by_length: dict[int, list[int]] = {}
    for index in scales:
        by_length.setdefault(signals[index].samples_per_data_record, []).append(index)
    votes = {
        length: (sum(is_electrode(labels[index]) for index in group), len(group), length)
        for length, group in by_length.items()
    }
    chosen = by_length[max(votes, key=votes.__getitem__)]
    if left_out := [
        labels[index] for index in sorted({*candidates} - {*chosen}) if is_electrode(labels[index])
    ]:
        request.note(f"leaving out {listed(left_out)}, for another rate or no unit of voltage.")
    return [_describe(signals[index], index, scales[index], name) for index in chosen]


def _describe(signal: Signal, index: int, unit_uv: float | None, name: str) -> EegSignal:
    label = standard_name(header_text(signal.label)) or f"Ch{index + 1}"
    try:
        (low, high), (bottom, top) = signal.digital_range, signal.physical_range
        gain = (top - bottom) / (high - low)
    except (ValueError, ZeroDivisionError):
        gain = 0.0
    if not 1e-30 < abs(gain) < 1e30:
        raise damaged(name, f"the ranges in its header give {printable(label)} no scale")
    bits = 24 if isinstance(signal, edfio.BdfSignal) else 16
    if max(abs(low), abs(high)) > 1 << bits:
        raise damaged(name, f"the digital range of {printable(label)} does not fit in {bits} bits")
    return EegSignal(
        index=index,
        name=label,
        samples_per_record=signal.samples_per_data_record,
        units_per_count=abs(gain),
        unit_uv=unit_uv,
        is_inverted=gain < 0,
        digital_range=(min(low, high), max(low, high)),
        bits=bits,
        has_token_range=math.isclose(top - bottom, 1, rel_tol=1e-3) and top != -bottom,
    )


def header_text(field: str) -> str:
    """Headers should be ASCII, but recorders write a micro sign in Latin-1, UTF-8 or Shift JIS."""
    raw = field.encode("latin-1").replace(b"\x83\xcaV", b"uV")
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return field.strip()
