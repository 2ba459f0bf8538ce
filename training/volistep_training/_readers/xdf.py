"""XDF, as Lab Streaming Layer's recorders write it, through pyxdf."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.codes import trigger_labels
from volistep_edge._recordings.edf_layout import damaged
from volistep_edge._recordings.limits import MAX_VALUES, require_few_channels
from volistep_edge._recordings.motion import find_accelerometer
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.signals import find_markers, may_be_eeg, pick_eeg
from volistep_edge._recordings.text.cells import NumberStyle
from volistep_edge._recordings.units import microvolts_per_unit
from volistep_training._readers.draft import Draft
from volistep_training._readers.timing import Clocks

XDF_SIGNATURE = b"XDF:"

_HEADER_TAG, _SAMPLES_TAG = 2, 3
_NOMINAL_RATE_TOLERANCE = 0.1  # a stream that is paced by software runs slow


@dataclass(frozen=True, eq=False)
class _Stream:
    """`values` has shape (n_samples, n_channels), and `times_s` is on the recording computer's clock."""

    number: int
    name: str
    kind: str
    rate_hz: float
    is_text: bool
    channels: Sequence[Any]
    values: Any
    times_s: NDArray[np.float64]

    def field(self, key: str) -> list[str]:
        """Return one entry of each channel's description."""
        width = len(self.values[0])
        return (
            [_text(channel, key) for channel in self.channels]
            if len(self.channels) == width
            else [""] * width
        )

    @property
    def is_markers(self) -> bool:
        return self.is_text or bool(re.search("marker|event|trigger|stim", self.kind))


def read_xdf(request: Request) -> Draft:
    with request.path.open("rb") as file:
        _check_claims(file, request)
    streams = _load(request)
    stream = _choose_eeg(streams, request)
    labels = [label or f"Ch{number}" for number, label in enumerate(stream.field("label"), 1)]
    marker_streams = [each for each in streams if each.is_markers]
    chosen = [each for each in marker_streams if each.name == request.options.marker_column]
    triggers = [] if chosen else find_markers(labels, request)
    kinds, units = stream.field("type"), stream.field("unit")
    eeg = [index for index in pick_eeg(labels, request) if may_be_eeg(kinds[index]) and index not in triggers]
    stated_uv = {index: unit_uv for index in eeg if (unit_uv := microvolts_per_unit(units[index]))}
    if stated_uv and (unstated := [labels[index] for index in eeg if index not in stated_uv]):
        request.note(f"leaving out {listed(unstated)}, for no unit of voltage.")
        eeg = list(stated_uv)
    draft = Draft(
        channels=[labels[index] for index in eeg],
        columns=[stream.values[:, index] for index in eeg],
        clocks=Clocks(stream.rate_hz or None, rate_tolerance=_NOMINAL_RATE_TOLERANCE, times=stream.times_s),
        units_uv=list(stated_uv.values()) or None,
        acceleration=_acceleration(stream, streams),
    )
    for index in triggers:
        if (codes := trigger_labels(stream.values[:, index].astype(np.float64))) is not None:
            draft.markers[labels[index]] = codes
    for each in marker_streams if request.options.marker_column is None else chosen:
        draft.stamped_events.setdefault(each.name, []).extend(_markers(each))
    if any(
        each.times_s[0] > stream.times_s[-1] or each.times_s[-1] < stream.times_s[0]
        for each in marker_streams
    ):
        request.note("one of its marker streams lies wholly outside the EEG. Check that they share a clock.")
    return draft


def _check_claims(file: BinaryIO, request: Request) -> None:
    """Walk the chunks, since pyxdf allocates for each count before it reads what is counted."""
    size, widths, values = request.path.stat().st_size, {}, 0
    file.seek(len(XDF_SIGNATURE))
    while (length := _read_length(file)) is not None:
        end, tag, stream = file.tell() + length, int.from_bytes(file.read(2), "little"), file.read(4)
        if tag == _HEADER_TAG:
            match = re.search(rb"<channel_count>\s*(\d{1,30})", file.read(min(length, 1 << 16)))
            widths[stream] = int(match[1]) if match else 1
            require_few_channels(widths[stream], request.name)
        elif tag == _SAMPLES_TAG:
            values += (claimed := (_read_length(file) or 0) * widths.get(stream, 1))
            if claimed > length or values > MAX_VALUES:
                raise damaged(
                    request.name, f"it claims more samples than it holds, or over {MAX_VALUES:,} values"
                )
        if end > size:
            request.note("it is cut short, and is read as far as it is whole.")
            return
        file.seek(end)


def _read_length(file: BinaryIO) -> int | None:
    width = file.read(1)
    return int.from_bytes(file.read(width[0]), "little") if width in (b"\1", b"\4", b"\x08") else None


@contextmanager
def _hearing_pyxdf(request: Request) -> Iterator[None]:
    def hear(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            request.note("a damaged part of it is left out.")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(hear)
    try:
        yield
    finally:
        logger.removeFilter(hear)


def _load(request: Request) -> list[_Stream]:
    import pyxdf

    try:
        with _hearing_pyxdf(request), request.path.open("rb") as file:
            # Its smoothing of timestamps would hide every loss under a second.
            loaded, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
        return [
            _Stream(
                number=number,
                name=_text(info := each["info"], "name"),
                kind=_text(info, "type").casefold(),
                rate_hz=float(_text(info, "nominal_srate") or 0),
                is_text=_text(info, "channel_format") == "string",
                channels=_child(_child(info, "desc"), "channels").get("channel", []),
                values=each["time_series"],
                times_s=each["time_stamps"],
            )
            for number, each in enumerate(loaded, 1)
            if len(each["time_stamps"])
        ]
    except MemoryError:
        raise
    except Exception as error:  # a damaged file can make pyxdf raise anything
        raise damaged(request.name, printable(str(error)[:200] or type(error).__name__)) from error


def _choose_eeg(streams: Sequence[_Stream], request: Request) -> _Stream:
    signals, wanted = [each for each in streams if not each.is_text], request.options.stream
    if wanted is None:
        found = [each for each in signals if each.kind in ("eeg", "exg")]
        fault = f"{len(found) or 'no'} streams of type EEG with samples"
    else:
        found = [each for each in signals if wanted.casefold() in (each.name.casefold(), str(each.number))]
        fault = f"{len(found) or 'no'} streams of numbers called {printable(wanted)}"
    if len(found) != 1:
        choices = listed(f"{each.number} ({each.name})" for each in signals)
        raise InputError(f"{request.name} has {fault}. Choose one with --stream: {choices}.")
    return found[0]


def _markers(stream: _Stream) -> list[Event]:
    """A stream at a steady rate repeats its code, so there only a change is an event."""
    labels = [NumberStyle().label(str(sample[0])) for sample in stream.values]
    is_sampled = stream.rate_hz > 0 and not stream.is_text
    return [
        Event(time_s, 0.0, label)
        for time_s, label, before in zip(stream.times_s.tolist(), labels, ["", *labels], strict=False)
        if label and math.isfinite(time_s) and not (is_sampled and label in ("0", before))
    ]


def _acceleration(eeg: _Stream, streams: Sequence[_Stream]) -> NDArray[np.float32] | None:
    if axes := find_accelerometer(eeg.field("label")):
        return np.asarray(eeg.values[:, axes], dtype=np.float32)
    for stream in streams:
        if stream.kind.startswith("acc") and not stream.is_text and len(stream.values[0]) == 3:
            latest = np.searchsorted(np.maximum.accumulate(stream.times_s), eeg.times_s, side="right") - 1
            return np.asarray(stream.values[latest.clip(0)], dtype=np.float32)
    return None


def _child(element: Any, key: str) -> Any:
    child = (element.get(key) or [None])[0]
    return child if isinstance(child, dict) else {}


def _text(element: Any, key: str) -> str:
    text = (element.get(key) or [None])[0] if isinstance(element, dict) else None
    return text.strip() if isinstance(text, str) else ""
