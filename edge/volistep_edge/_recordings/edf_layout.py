"""Where things lie in an EDF or BDF file, checked before anything is allocated on the header's word."""

import io
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import BinaryIO

from volistep_edge._errors import InputError

SIGNATURE_BYTES = 8

_BDF_SIGNATURE = b"\xffBIOSEMI"
_BLOCK_BYTES = 256  # the header has one such block, and one more for each signal
_HEADER_BYTES = slice(184, 192)
_SUBTYPE = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
# Each field is stored for all signals together. These are its offset and width for one signal.
_LABELS = (0, 16)
_RANGES = (104, 32)
_SAMPLES_PER_RECORD = (216, 8)
_ANNOTATION_LABELS = (b"EDF Annotations", b"BDF Annotations")
_BATCH_BYTES = 1 << 22

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    """The shape of a file.

    Attributes
    ----------
    header
        With the commonest departures from the standard mended: NUL padding and decimal commas.
    records
        How many whole data records the file holds, whatever `claimed_records` says.
    annotation_spans
        The bytes of a record that hold annotations.
    """

    header: bytes
    is_bdf: bool
    is_discontinuous: bool
    records: int
    claimed_records: int
    record_s: float
    record_bytes: int
    annotation_spans: tuple[slice, ...]
    spare_bytes: int

    def header_for(self, records: int) -> bytes:
        """The header of a file with that many of these records."""
        return self.header[: _RECORD_COUNT.start] + b"%-8d" % records + self.header[_RECORD_COUNT.stop :]

    def batches(self, file: BinaryIO) -> Iterator[bytes]:
        """Yield the whole records, a few megabytes at a time."""
        step = max(1, _BATCH_BYTES // self.record_bytes)
        file.seek(len(self.header))
        for first in range(0, self.records, step):
            yield file.read(min(step, self.records - first) * self.record_bytes)


def is_edf(signature: bytes) -> bool:
    """Whether a file that starts with these bytes is EDF or BDF, or the stump of one."""
    return signature == _BDF_SIGNATURE or signature.replace(b"\0", b" ").rstrip(b" ") == b"0"


def damaged(name: str, fault: str) -> InputError:
    return InputError(f"{name} is damaged: {fault}. Copy or export it again.")


def read_layout(file: BinaryIO, name: str) -> Layout:
    header = _read_header(file, name)
    is_bdf = header.startswith(_BDF_SIGNATURE)
    sizes = [
        _integer(field, "a signal's length", name, least=1) * (3 if is_bdf else 2)
        for field in _fields(header, _SAMPLES_PER_RECORD)
    ]
    spans = tuple(
        slice(end - size, end)
        for label, size, end in zip(_fields(header, _LABELS), sizes, accumulate(sizes), strict=True)
        if label.strip() in _ANNOTATION_LABELS
    )
    if len(spans) == len(sizes):
        raise InputError(f"{name} holds annotations and no signal. Give the file that has the EEG.")
    records, spare_bytes = divmod(file.seek(0, io.SEEK_END) - len(header), sum(sizes))
    if not records:
        raise damaged(name, "it ends before its first data record is whole")
    return Layout(
        header=header,
        is_bdf=is_bdf,
        is_discontinuous=header[_SUBTYPE].endswith(b"+D"),
        records=records,
        claimed_records=_integer(header[_RECORD_COUNT], "the number of records", name, least=-1),
        record_s=_record_seconds(header, name),
        record_bytes=sum(sizes),
        annotation_spans=spans,
        spare_bytes=spare_bytes,
    )


def warn_if_cut(layout: Layout, name: str) -> None:
    whole_s, claimed_s = layout.records * layout.record_s, layout.claimed_records * layout.record_s
    if layout.records < layout.claimed_records:
        _log.warning("%s is cut short: reading the %g s that are whole, of %g s.", name, whole_s, claimed_s)
    elif layout.records > layout.claimed_records or layout.spare_bytes:
        _log.warning("%s was not closed properly: reading the %g s that are whole.", name, whole_s)


def _read_header(file: BinaryIO, name: str) -> bytes:
    header = file.read(_BLOCK_BYTES).replace(b"\0", b" ")
    if len(header) < _BLOCK_BYTES:
        raise damaged(name, "it ends inside its header")
    signals = _integer(header[_SIGNAL_COUNT], "the number of signals", name, least=1)
    size = _BLOCK_BYTES * (signals + 1)
    if _integer(header[_HEADER_BYTES], "the header's length", name, least=1) != size:
        raise damaged(name, f"its header's length does not fit its {signals} signals")
    mended = bytearray(header + file.read(size - _BLOCK_BYTES).replace(b"\0", b" "))
    if len(mended) < size:
        raise damaged(name, "it ends inside its header")
    for numbers in (_RECORD_SECONDS, _span(signals, _RANGES)):
        mended[numbers] = mended[numbers].replace(b",", b".")
    return bytes(mended)


def _span(signals: int, field: tuple[int, int]) -> slice:
    offset, width = field
    return slice(_BLOCK_BYTES + offset * signals, _BLOCK_BYTES + (offset + width) * signals)


def _fields(header: bytes, field: tuple[int, int]) -> list[bytes]:
    joined, width = header[_span(len(header) // _BLOCK_BYTES - 1, field)], field[1]
    return [joined[start : start + width] for start in range(0, len(joined), width)]


def _integer(field: bytes, meaning: str, name: str, *, least: int) -> int:
    try:
        value = int(field)
    except ValueError:
        value = least - 1
    if value < least:
        raise damaged(name, f"its header gives {field.decode('latin-1').strip()!r} as {meaning}")
    return value


def _record_seconds(header: bytes, name: str) -> float:
    text = header[_RECORD_SECONDS].decode("latin-1").strip()
    try:
        seconds = float(header[_RECORD_SECONDS])
    except ValueError:
        seconds = 0.0
    if not 0 < seconds < float("inf"):
        raise damaged(name, f"its header gives {text!r} as a record's duration")
    return seconds
