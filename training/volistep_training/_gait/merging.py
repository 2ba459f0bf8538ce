"""One BDF+ file with the EEG, the gait events and the signals that they were found in."""

import contextlib
import io
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import edfio
import numpy as np

from volistep_edge._errors import InputError, RunError
from volistep_edge._printable import listed
from volistep_edge._recordings.bdf_format import BdfFormat
from volistep_edge._recordings.destination import Destination
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._recordings.writing import BdfWriter
from volistep_training._gait.alignment import Alignment
from volistep_training._gait.events import Detection, is_gait_label
from volistep_training._gait.signals import Array
from volistep_training._gait.tables import TRIGGER_NAME

_LONGEST_RECORD_S = 100
_log = logging.getLogger(__name__)


def trigger_times(recording: Recording, labels: Sequence[str] | None = None) -> Array:
    """The onsets of `labels`; by default of events named like triggers, or else of all but gait events."""
    present = {event.label for event in recording.events if not is_gait_label(event.label)}
    if labels is not None and (missing := {*labels} - present):
        raise InputError(
            f"{recording.name} has no event {listed(sorted(missing))}. Choose from {listed(sorted(present))}."
        )
    wanted = labels or {*filter(TRIGGER_NAME.search, present)} or present
    return np.unique([event.onset_s for event in recording.events if event.label in wanted])


def with_gait_events(recording: Recording, gait: Detection, alignment: Alignment) -> Recording:
    """Add the events that fall within the recording, in place of any gait events that it had."""
    onsets_s = alignment.to_eeg(np.array([event.time_s for event in gait.events])).tolist()
    added = [
        Event(round(onset_s, 6), 0.0, event.label)
        for onset_s, event in zip(onsets_s, gait.events, strict=True)
        if 0 <= onset_s < recording.duration_s
    ]
    if outside := len(gait.events) - len(added):
        _log.warning("Gait events outside the EEG's time are left out: %d.", outside)
    kept = [event for event in recording.events if not is_gait_label(event.label)]
    if replaced := len(recording.events) - len(kept):
        _log.warning("%s: its %d gait events are replaced in the merged file.", recording.name, replaced)
    return replace(recording, events=tuple(sorted(kept + added, key=lambda event: event.onset_s)))


def write_merged(
    recording: Recording, gait: Detection, alignment: Alignment, path: str, *, overwrite: bool
) -> None:
    """Write the recording, followed by the gait traces at its rate. They are 0 where there is no data."""
    content, bdf = io.BytesIO(), BdfFormat(recording.info, longest_record_s=_LONGEST_RECORD_S)
    writer = BdfWriter(content, bdf)
    for event in recording.events:
        writer.annotate(event)
    writer.append(recording.counts, recording.gaps, recording.acceleration_g)
    writer.finish()
    content.seek(0)
    merged = edfio.read_bdf(content)
    times_s = np.arange(writer.records * bdf.record_samples) / bdf.rate_hz
    merged.append_signals(list(_signals(gait, alignment, times_s, merged.signals[0].sampling_frequency)))
    try:
        with contextlib.closing(Destination(path, overwrite=overwrite)) as destination:
            remaining = memoryview(merged.to_bytes())
            while remaining:  # an unbuffered file may take only a part
                remaining = remaining[destination.file.write(remaining) :]
            destination.sync()
    except OSError as error:
        raise RunError(f"{path} was not written: {error.strerror}. Check the disk.") from error


def _signals(
    gait: Detection, alignment: Alignment, times_s: Array, rate_hz: float
) -> Iterator[edfio.BdfSignal]:
    unit = gait.unit if gait.unit.isascii() and gait.unit.isprintable() and len(gait.unit) <= 8 else ""
    for side, trace in gait.traces.items():
        values = np.nan_to_num(np.interp(times_s, alignment.to_eeg(gait.times_s), trace, left=0, right=0))
        # Whole numbers, which the header's eight characters hold exactly.
        limit = float(min(np.ceil(np.abs(values).max()) + 1, 9_999_999))
        yield edfio.BdfSignal(
            values.clip(-limit, limit),
            rate_hz,
            label=f"MISC gait {side}".strip(),  # EDF+'s way to say that it is no EEG
            transducer_type=gait.quantity,
            physical_dimension=unit,
            physical_range=(-limit, limit),
        )
