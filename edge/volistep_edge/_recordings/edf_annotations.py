"""The annotations of EDF+ and BDF+, and the time at which each data record starts.

edfio keeps the records' times to itself, and refuses a whole file for one label that is not UTF-8.
"""

import logging
import re
from collections.abc import Iterator
from typing import BinaryIO

from volistep_edge._recordings.edf_layout import Layout
from volistep_edge._recordings.recording import Event

_TIMING = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?")

_log = logging.getLogger(__name__)


def read_annotations(file: BinaryIO, layout: Layout, name: str) -> tuple[list[Event], list[float | None]]:
    """Return the events in time order, and each record's start, if it has one. Both count from the first."""
    found: list[tuple[float, float, str]] = []
    starts_s: list[float | None] = []
    unreadable = 0
    for lists in _lists_by_record(file, layout):
        starts_s.append(None)
        for position, (timing, *labels) in enumerate(entry.split(b"\x14") for entry in lists):
            match = _TIMING.fullmatch(timing)
            if match is None or not labels:
                unreadable += 1
                continue
            onset_s = float(match[1])
            if position == 0 and not labels[0]:
                starts_s[-1] = onset_s
            found += [(onset_s, float(match[2] or 0), text) for raw in labels if (text := _decode(raw))]
    if unreadable:
        _log.warning("%s has damaged annotations: leaving out %d.", name, unreadable)
    # The first record may start a fraction of a second after the header's clock time.
    origin_s = (starts_s[0] or 0.0) if starts_s else 0.0
    events = [
        Event(round(onset_s - origin_s, 9), length_s, text) for onset_s, length_s, text in sorted(found)
    ]
    return events, [None if start_s is None else start_s - origin_s for start_s in starts_s]


def _lists_by_record(file: BinaryIO, layout: Layout) -> Iterator[list[bytes]]:
    if not layout.annotation_spans:
        return
    for batch in layout.batches(file):
        for start in range(0, len(batch), layout.record_bytes):
            parts = (batch[start + span.start : start + span.stop] for span in layout.annotation_spans)
            yield [entry for part in parts for entry in part.rstrip(b"\0").split(b"\0") if entry]


def _decode(label: bytes) -> str:
    try:
        return label.decode().strip()
    except UnicodeDecodeError:
        return label.decode("latin-1").strip()
