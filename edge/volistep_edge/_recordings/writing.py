"""BDF+, written one data record at a time: the one way that a recording reaches the disk."""

import heapq
import math
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError, RunError
from volistep_edge._files import replacing
from volistep_edge._recordings.bdf_format import (
    RECORD_COUNT_OFFSET,
    BdfFormat,
    encode_annotation,
    encode_samples,
)
from volistep_edge._recordings.gaps import gap_spans
from volistep_edge._recordings.recording import Event, Recording

GAP_LABEL = "BAD_gap"
PADDING_LABEL = "BAD_padding"

# A record's gaps are always noted in that record, so that no crash leaves held values passing for EEG.
_MOST_GAPS_PER_S = 32
_LONGEST_RECORD_S = 100


def write_recording(recording: Recording, path: str | Path) -> None:
    """Write BDF+ with the counts intact. A file already at `path` is replaced whole, or not at all."""
    if not len(recording.counts):
        raise InputError(f"{recording.name} has no samples, so there is nothing to write.")
    bdf = BdfFormat(recording.info, longest_record_s=_LONGEST_RECORD_S)
    try:
        with replacing(path, private=True) as file:
            writer = BdfWriter(file, bdf)
            for event in recording.events:
                writer.annotate(event)
            writer.append(recording.counts, recording.gaps, recording.acceleration_g)
            writer.finish()
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Check its folder.") from error
    except OSError as error:
        raise RunError(f"{path} was not written: {error.strerror}. Check the path and the disk.") from error


class BdfWriter:
    """Appends to an empty file, which if unbuffered is valid BDF+ after each record.

    A write that fails raises `OSError`, with the file cut back to its whole records. That ends the writer.

    Attributes
    ----------
    samples, lost_samples
        How many were appended, and how many of those lay in gaps.
    records
        How many are in the file.
    """

    def __init__(self, file: BinaryIO, bdf: BdfFormat, started: datetime | None = None) -> None:
        self._file, self._bdf = file, bdf
        self._header = bdf.header(started)
        self._digital = np.zeros((bdf.record_samples, bdf.n_signals), np.int32)
        self._gaps = np.zeros(bdf.record_samples, np.bool_)
        self._filled = 0
        self._waiting: list[tuple[float, bytes]] = []  # a heap of annotations, by onset
        self._size = 0
        self._spare_bytes = 0  # for annotations, at the end of the last record
        self.samples = self.lost_samples = self.records = 0

    @property
    def waiting_annotations(self) -> int:
        return len(self._waiting)

    def annotate(self, event: Event) -> None:
        """It goes into the record of its onset, or the next that has room. Its time is kept either way."""
        heapq.heappush(self._waiting, (event.onset_s, encode_annotation(event)))

    def append(
        self,
        counts: NDArray[np.int32],
        gaps: NDArray[np.bool_] | None = None,
        acceleration_g: NDArray[np.float32] | None = None,
    ) -> None:
        """Add samples, in the shapes that a `Block` has."""
        start = 0
        while start < len(counts):
            part = slice(start, start + len(self._gaps) - self._filled)
            digital = self._bdf.digitise(
                counts[part], None if acceleration_g is None else acceleration_g[part]
            )
            self._add(digital, np.zeros(len(digital), np.bool_) if gaps is None else gaps[part])
            start = part.stop

    def skip(self, n_samples: int) -> None:
        """Add a gap."""
        while size := min(n_samples, len(self._gaps) - self._filled):
            self._add(self._digital[:size].copy(), np.ones(size, np.bool_))
            n_samples -= size

    def finish(self) -> None:
        """Pad the last record, and write every annotation that is left."""
        if self._filled:
            self._write_record()
        if notes := self._take_annotations(math.inf, self._spare_bytes):
            self._write_at(self._size - self._spare_bytes, notes)
        while self._waiting and self.records:
            self._write_record(until_s=math.inf)

    def _add(self, digital: NDArray[np.int32], gaps: NDArray[np.bool_]) -> None:
        # Before a record's first row comes the last row, which still holds the previous record's end.
        held = self._digital[self._filled - 1] if self.samples else digital[0]
        for start, stop in gap_spans(gaps):
            digital[start:stop] = digital[start - 1] if start else held
        rows = slice(self._filled, self._filled + len(digital))
        self._digital[rows], self._gaps[rows] = digital, gaps
        self._filled = rows.stop
        self.samples += len(digital)
        self.lost_samples += int(gaps.sum())
        if self._filled == len(self._gaps):
            self._write_record()

    def _write_record(self, until_s: float | None = None) -> None:
        bdf, filled = self._bdf, self._filled
        spans = _merge_nearest(gap_spans(self._gaps[:filled]), _MOST_GAPS_PER_S * math.ceil(bdf.record_s))
        marked = [(start, stop, GAP_LABEL) for start, stop in spans]
        if filled < bdf.record_samples:
            self._digital[filled:] = self._digital[filled - 1]
            marked.append((filled, bdf.record_samples, PADDING_LABEL))
        first = self.records * bdf.record_samples
        notes = bdf.record_start(self.records) + b"".join(
            encode_annotation(Event((first + start) / bdf.rate_hz, (stop - start) / bdf.rate_hz, label))
            for start, stop, label in marked
        )
        end_s = until_s or (self.records + 1) * bdf.record_s
        notes += self._take_annotations(end_s, bdf.annotation_bytes - len(notes))
        content = encode_samples(self._digital) + notes.ljust(bdf.annotation_bytes, b"\0")
        if not self.records:
            content = self._header + content
        self._write_at(self._size, content)
        self._size += len(content)
        self._spare_bytes = bdf.annotation_bytes - len(notes)
        self._filled = 0
        self.records += 1
        self._write_at(RECORD_COUNT_OFFSET, b"%-8d" % self.records)

    def _take_annotations(self, until_s: float, room_bytes: int) -> bytes:
        notes = b""
        while self._waiting and self._waiting[0][0] < until_s:
            if len(notes) + len(self._waiting[0][1]) > room_bytes:
                break
            notes += heapq.heappop(self._waiting)[1]
        return notes

    def _write_at(self, offset: int, content: bytes) -> None:
        self._file.seek(offset)
        try:
            while content:  # a disk that is filling up takes only a part
                content = content[self._file.write(content) :]
        except OSError:
            self._file.truncate(self._size)
            raise


def _merge_nearest(spans: list[tuple[int, int]], most: int) -> list[tuple[int, int]]:
    while len(spans) > most:
        left = min(range(len(spans) - 1), key=lambda index: spans[index + 1][0] - spans[index][1])
        spans[left : left + 2] = [(spans[left][0], spans[left + 1][1])]
    return spans
