"""A whole recording as BDF+."""

import math
import os
from fractions import Fraction
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError, RunError
from volistep_edge._printable import printable
from volistep_edge._recordings.edf import EQUIPMENT
from volistep_edge._recordings.gaps import gap_spans, hold_through_gaps
from volistep_edge._recordings.recording import Recording
from volistep_edge._stream import StreamInfo

GAP_LABEL = "BAD_gap"
PADDING_LABEL = "BAD_padding"

_MAX_RECORD_S = 100
_MAX_RANGE_UV = 9_999_999  # with its sign, all that a header field holds
_MAX_LABEL_LENGTH = 16


def write_recording(recording: Recording, path: str | Path) -> None:
    """Write BDF+ with the counts intact. A file already at `path` is replaced whole, or not at all."""
    bdf = _to_bdf(recording)
    target = Path(path)
    draft = target.parent / f".{target.name}.{os.getpid()}.part"
    try:
        file = draft.open("wb")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Check its folder.") from error
    try:
        with file:
            file.write(bdf.to_bytes())
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise RunError(f"{path} was not written: {error.strerror}. Check the path and the disk.") from error
    finally:
        draft.unlink(missing_ok=True)


def _to_bdf(recording: Recording) -> edfio.Bdf:
    info, samples = recording.info, len(recording.counts)
    if not samples:
        raise InputError(f"{recording.name} has no samples, so there is nothing to write.")
    rate = Fraction(info.rate_hz).limit_denominator(_MAX_RECORD_S)
    if not math.isclose(rate, info.rate_hz, rel_tol=1e-9):
        raise InputError(f"BDF+ cannot hold {recording.name} at {info.rate_hz} Hz. Resample it first.")
    padding = -samples % rate.numerator
    counts = recording.counts.astype(np.int32)
    hold_through_gaps(counts, recording.gaps)
    counts = np.pad(counts, ((0, padding), (0, 0)), mode="edge")
    marked = [(start, stop, GAP_LABEL) for start, stop in gap_spans(recording.gaps)]
    if padding:
        marked.append((samples, samples + padding, PADDING_LABEL))
    annotations = [
        edfio.EdfAnnotation(start / info.rate_hz, (stop - start) / info.rate_hz, label)
        for start, stop, label in marked
    ]
    # Control characters delimit annotations, so a label that held them could forge others.
    annotations += [
        edfio.EdfAnnotation(event.onset_s, event.duration_s, printable(event.label))
        for event in recording.events
    ]
    return edfio.Bdf(
        [_to_signal(column, info, index) for index, column in enumerate(counts.T)],
        recording=edfio.Recording(equipment_code=EQUIPMENT),
        data_record_duration=rate.denominator,
        annotations=annotations,
    )


def _to_signal(column: NDArray[np.int32], info: StreamInfo, index: int) -> edfio.BdfSignal:
    label, scale = info.channels[index], float(info.microvolts_per_count[index])
    if not (label.isascii() and label.isprintable() and len(label) <= _MAX_LABEL_LENGTH):
        raise InputError(
            f"BDF+ cannot hold the channel name '{printable(label)}'. "
            f"Use up to {_MAX_LABEL_LENGTH} ASCII characters."
        )
    reach = int(_MAX_RANGE_UV / scale)
    low, high = max(int(info.rails[0, index]), -reach), min(int(info.rails[1, index]), reach)
    return edfio.BdfSignal.from_digital(
        np.ascontiguousarray(np.clip(column, low, high), dtype=np.int32),
        info.rate_hz,
        label=label,
        physical_dimension="uV",
        physical_range=(_to_field(low * scale), _to_field(high * scale)),
        digital_range=(low, high),
    )


def _to_field(value: float) -> float:
    """Round to the eight characters of a header field. edfio would round outwards, which shifts the zero."""
    return round(value, max(0, 7 - len(f"{value:.0f}")))
