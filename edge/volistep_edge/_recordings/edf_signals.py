"""The EEG signals that an EDF or BDF header describes."""

import io
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass

import edfio

from volistep_edge._channels import is_electrode, standard_name
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.edf_layout import Layout, damaged
from volistep_edge._recordings.signals import may_be_eeg, microvolts_per_unit

Signal = edfio.EdfSignal | edfio.BdfSignal

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class EegSignal:
    """One channel.

    Attributes
    ----------
    index
        Its place among the signals that `parse_signals` returns.
    has_token_range
        Whether its physical range is one unit wide, as exporters make up for a flat channel.
    """

    index: int
    name: str
    samples_per_record: int
    microvolts_per_count: float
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


def choose_eeg(layout: Layout, name: str) -> list[EegSignal]:
    """Pick the voltages that no label marks as something else, at the rate that most electrodes have."""
    signals = parse_signals(layout, b"")
    labels = [_text(signal.label) for signal in signals]
    candidates = [index for index, label in enumerate(labels) if may_be_eeg(label)]
    if any(is_electrode(label) for label in labels):
        # Beside named electrodes these are spare inputs. Alone, they are how OpenBCI names its EEG.
        candidates = [index for index in candidates if not labels[index].upper().startswith("EXG")]
    if not candidates:
        raise InputError(f"{name} has no EEG among its signals ({listed(labels)}). Give a file that has.")
    units = {index: _text(signals[index].physical_dimension) for index in candidates}
    scales = {index: scale for index, unit in units.items() if (scale := microvolts_per_unit(unit))}
    if not scales:
        raise InputError(
            f"{name} has no signal in a unit of voltage, only in "
            f"{listed(sorted({repr(unit) for unit in units.values()}))}. Export it again in uV, mV or V."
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
        _log.warning("%s: leaving out %s, for another rate or no unit of voltage.", name, listed(left_out))
    return [_describe(signals[index], index, scales[index], name) for index in chosen]


def _describe(signal: Signal, index: int, unit_uv: float, name: str) -> EegSignal:
    label = standard_name(_text(signal.label)) or f"Ch{index + 1}"
    try:
        (low, high), (bottom, top) = signal.digital_range, signal.physical_range
        gain_uv = (top - bottom) / (high - low) * unit_uv
    except (ValueError, ZeroDivisionError):
        gain_uv = 0.0
    if gain_uv == 0 or not math.isfinite(gain_uv):
        raise damaged(name, f"the ranges in its header give {printable(label)} no scale")
    bits = 24 if isinstance(signal, edfio.BdfSignal) else 16
    if max(abs(low), abs(high)) > 1 << bits:
        raise damaged(name, f"the digital range of {printable(label)} does not fit in {bits} bits")
    return EegSignal(
        index=index,
        name=label,
        samples_per_record=signal.samples_per_data_record,
        microvolts_per_count=abs(gain_uv),
        is_inverted=gain_uv < 0,
        digital_range=(min(low, high), max(low, high)),
        bits=bits,
        has_token_range=math.isclose(top - bottom, 1, rel_tol=1e-3) and top != -bottom,
    )


def _text(field: str) -> str:
    """Headers should be ASCII, but recorders write a micro sign in Latin-1, UTF-8 or Shift JIS."""
    raw = field.encode("latin-1").replace(b"\x83\xcaV", b"uV")
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:
        return field.strip()
