"""GDF, BrainVision, EEGLAB and FIF, through MNE."""

import re
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from volistep_edge._channels import is_electrode
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.codes import trigger_labels
from volistep_edge._recordings.edf_layout import damaged
from volistep_edge._recordings.limits import require_few_channels, require_within_limits
from volistep_edge._recordings.motion import find_accelerometer
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.signals import find_markers, pick_eeg
from volistep_training._readers.draft import Draft
from volistep_training._readers.timing import Clocks

# Each format's signature, MNE's name for it, and the suffix that MNE insists on.
_FORMATS = {
    "GDF": (rb"GDF \d", "gdf", ".gdf"),
    "BrainVision": (rb"(?:\xef\xbb\xbf)?Brain ?Vision.*Header", "brainvision", ".vhdr"),
    "EEGLAB": (rb"MATLAB \d", "eeglab", None),
    "FIF": (rb"\0\0\0d\0\0\0\x1f", "fif", None),
}
_HEADERS_OF_PARTS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_JOIN = re.compile(r"(?:bad |edge )?boundary|new segment/.*", re.IGNORECASE)
_BLOCK_VALUES = 1 << 21
_CUT_SHORT = re.compile(r"Invalid tag with only|FIF tag directory missing|does not match the file size")


def find_mne_format(path: Path, head: bytes) -> tuple[str, Path] | None:
    """Return the format and the file to open, which for one part of several is their header."""
    for name, (signature, _, _) in _FORMATS.items():
        if re.match(signature, head):
            return name, path
    if (suffix := _HEADERS_OF_PARTS.get(path.suffix.lower())) and (
        header := path.with_suffix(suffix)
    ).is_file():
        with header.open("rb") as file:
            return find_mne_format(header, file.read(len(head)))
    return None


def read_with_mne(kind: str, path: Path, request: Request) -> Draft:
    import mne

    _, reader, suffix = _FORMATS[kind]
    _check_claims(kind, path, request)
    if suffix not in (None, path.suffix.lower()):
        raise InputError(f"{request.name} is a {kind} file. Rename it to end in {suffix}.")
    try:
        with warnings.catch_warnings(record=True) as heard, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            draft = _to_draft(getattr(mne.io, f"read_raw_{reader}")(path), request)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can make MNE raise anything
        cause = printable(" ".join(str(error).split())[:200].rstrip(".") or type(error).__name__)
        raise InputError(
            f"{request.name} cannot be read as continuous {kind} data: {cause}. Copy or export it again."
        ) from error
    if any(_CUT_SHORT.search(str(warning.message)) for warning in heard):
        request.note("it is cut short, and is read as far as it is whole.")
    return draft


def _check_claims(kind: str, path: Path, request: Request) -> None:
    """MNE allocates for these numbers before it compares them with the file."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
    if kind == "BrainVision" and (match := re.search(rb"(?i)NumberOfChannels\s*=\s*(\d{1,30})", head)):
        require_few_channels(int(match[1]), request.name)
    if kind == "GDF":
        if len(head) < 256:
            raise damaged(request.name, "it ends inside its header")
        (records,) = struct.unpack_from("<q", head, 236)
        (channels,) = struct.unpack_from("<I" if head[4:8] < b"1.90" else "<H", head, 252)
        require_few_channels(channels, request.name)
        if records * channels > path.stat().st_size:
            raise damaged(request.name, f"its header claims {records:,} records, more than the file holds")


def _to_draft(raw: Any, request: Request) -> Draft:
    names, kinds, rate_hz = raw.ch_names, raw.get_channel_types(), float(raw.info["sfreq"])
    triggers = find_markers(names, request)
    if request.options.marker_column is None:
        triggers = sorted({*triggers, *(index for index, kind in enumerate(kinds) if kind == "stim")})
    voltages = [index for index, kind in enumerate(kinds) if kind == "eeg" and index not in triggers]
    eeg = [voltages[index] for index in pick_eeg([names[index] for index in voltages], request)]
    if not eeg:
        raise InputError(
            f"{request.name} has no EEG among its channels ({listed(names)}). Give a file that has."
        )
    if left_out := [name for index, name in enumerate(names) if is_electrode(name) and index not in eeg]:
        request.note(f"leaving out {listed(left_out)}, which it does not give as EEG in a unit of voltage.")
    if bad := [names[index] for index in eeg if names[index] in raw.info["bads"]]:
        request.note(f"it marks {listed(bad)} as bad. To train without them, give --channels.")
    axes = find_accelerometer(names) or []
    require_within_limits(int(raw.n_times), len(eeg), rate_hz, request.name)
    picks, step = sorted({*eeg, *triggers, *axes}), max(1, _BLOCK_VALUES // len(names))
    values = {index: np.empty(raw.n_times) for index in picks}
    for start in range(0, raw.n_times, step):
        for index, part in zip(picks, raw.get_data(picks, start, start + step), strict=True):
            values[index][start : start + step] = part
    draft = Draft(
        channels=[names[index] for index in eeg],
        columns=[values[index] for index in eeg],
        clocks=Clocks(rate_hz, has_certain_rate=True),
        units_uv=[1e6] * len(eeg),
        events={"": _annotations(raw)},
        acceleration=np.column_stack([values[axis].astype(np.float32) for axis in axes]) if axes else None,
    )
    for index in triggers:
        # MNE takes a trigger that it does not know for a voltage, and turns its codes into volts.
        in_microvolts = kinds[index] == "eeg" and np.abs(values[index]).max(initial=0) < 0.1
        if (codes := trigger_labels(values[index] * (1e6 if in_microvolts else 1))) is None:
            request.note(f"{printable(names[index])} does not hold codes, so it gives no events.")
        else:
            draft.markers[names[index]] = codes
    return draft


def _annotations(raw: Any) -> list[Event]:
    events, marks, sample_s = [], raw.annotations, 1 / raw.info["sfreq"]
    for onset_s, length_s, label in zip(
        marks.onset - raw.first_time, marks.duration, marks.description, strict=True
    ):
        if not _JOIN.fullmatch(label):
            # GDF and BrainVision give an instant the length of one sample.
            events.append(
                Event(round(float(onset_s), 9), float(length_s > 1.5 * sample_s and length_s), str(label))
            )
        elif onset_s > sample_s:
            # EEGLAB's duration is that of the part cut out, which the file no longer holds.
            events.append(Event(float(onset_s), 0.0, "BAD_join"))
    return events
