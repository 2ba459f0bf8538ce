"""A folder with one trial a file, as one recording with a gap at every join."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.events_file import STEM_FIELD, is_events_file
from volistep_edge._recordings.limits import require_within_limits
from volistep_edge._recordings.reading import read_request
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._recordings.request import Request, UnknownRateError
from volistep_edge._stream import StreamInfo
from volistep_training._readers.quantising import MICROVOLTS_PER_COUNT, quantise
from volistep_training._readers.recorders import MILIMB_NAME
from volistep_training._readers.timing import JOIN_S

MAX_FILES = 20_000

_COMPANIONS = re.compile(
    r"[.~].*|(?:readme|licen[cs]e|notes|thumbs|desktop).*|.*_(?:channels|electrodes|scans)\.tsv"
    r"|.*\.(?:md|json|ya?ml|pdf|png|jpe?g|docx?|xlsx?|zip|py|m|ipynb|log|onnx|tflite|eeg|vmrk|fdt)",
    re.IGNORECASE,
)
_NUMBERING = re.compile(r"(?:trial|rep|epoch|run|take)?\d*", re.IGNORECASE)


def read_folder(request: Request) -> Recording:
    if STEM_FIELD not in (request.options.events_file or STEM_FIELD):
        raise InputError(
            f"{request.name} is a folder, so put {STEM_FIELD} in --events-file for each file's name."
        )
    paths = _find_trials(request)
    labels = [_label(path, request) for path in paths]
    parts: list[Recording] = []
    hearers: dict[str, list[str]] = {}
    unknown_rates, samples = [], 0
    for path, label in zip(paths, labels, strict=True):
        inner = Request(path, printable(str(path)), request.options)
        try:
            part = read_request(inner)
        except UnknownRateError as error:
            unknown_rates.append(error)
            continue
        if not part.events or request.options.label_pattern is not None:
            part = replace(part, events=(*part.events, Event(0.0, part.duration_s, label)))
        parts.append(part)
        _require_alike(parts[0], part)
        samples += len(part.counts) + round(JOIN_S * part.info.rate_hz)
        require_within_limits(samples, len(part.info.channels), part.info.rate_hz, request.name)
        for note in inner.notes:
            hearers.setdefault(note, []).append(printable(path.name))
    if unknown_rates:
        rows = sum(len(part.counts) for part in parts) + sum(error.samples for error in unknown_rates)
        raise UnknownRateError(str(unknown_rates[0]), unknown_rates[0].channels, rows, Counter(labels))
    for note, names in hearers.items():
        request.note(f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {note}")
    request.note(f"its {len(parts)} files are joined in the order of their names, with gaps of {JOIN_S:g} s.")
    return _join(parts, request.name)


def _find_trials(request: Request) -> list[Path]:
    """Return the files in the folder, or one level down, in natural order."""
    paths: list[Path] = []
    for entry in request.path.iterdir():
        if not entry.name.startswith((".", "__")):
            inside = entry.iterdir() if entry.is_dir() else [entry]
            paths += [path for path in inside if not _is_companion(path) and path.is_file()]
        if len(paths) > MAX_FILES:
            raise InputError(f"{request.name} has more than the limit of {MAX_FILES:,} files. Split it.")
    if not paths:
        raise InputError(
            f"{request.name} is a folder without recordings. Give one with a file for each trial."
        )
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


def _is_companion(path: Path) -> bool:
    return is_events_file(path) or _COMPANIONS.fullmatch(path.name) is not None


def _label(path: Path, request: Request) -> str:
    if (pattern := request.options.label_pattern) is not None:
        match = re.search(pattern, path.relative_to(request.path).as_posix())
        if not (label := match and match[match.lastindex or 0]):
            raise InputError(
                f"--label-pattern finds no label in {printable(str(path))}. Change it, or move that file."
            )
        return label
    if path.parent != request.path:
        return path.parent.name
    if match := MILIMB_NAME.fullmatch(path.stem):
        return match[1]
    words = re.split(r"[\s_.()-]+", path.stem)
    kept = [word for word in words if not _NUMBERING.fullmatch(word)]
    return ("_".join(kept) if len(words) > 1 else words[0].rstrip("0123456789")) or path.stem


def _require_alike(first: Recording, part: Recording) -> None:
    if sorted(part.info.channels) != sorted(first.info.channels):
        fault = (
            f"the channels {listed(part.info.channels)}, and {first.name} has {listed(first.info.channels)}"
        )
    elif not math.isclose(part.info.rate_hz, first.info.rate_hz, rel_tol=2e-3):
        fault = f"a rate of {part.info.rate_hz:g} Hz, and {first.name} has {first.info.rate_hz:g} Hz"
    else:
        return
    raise InputError(f"{part.name} has {fault}. Keep only trials of one kind in a folder.")


def _join(parts: Sequence[Recording], name: str) -> Recording:
    channels, rate_hz = parts[0].info.channels, parts[0].info.rate_hz
    join = round(JOIN_S * rate_hz)
    starts = np.cumsum([0, *(len(part.counts) + join for part in parts)]).tolist()
    gaps = np.ones(starts[-1] - join, dtype=np.bool_)
    has_accelerometer = all(part.info.has_accelerometer for part in parts)
    acceleration_g = np.empty((len(gaps), 3), dtype=np.float32) if has_accelerometer else None
    events = []
    for part, start in zip(parts, starts, strict=False):
        stop = start + len(part.counts)
        # The joined recording has no one pair of rails, so a railed sample is marked bad instead.
        is_railed = (part.counts <= part.info.rails[0]) | (part.counts >= part.info.rails[1])
        gaps[start:stop] = part.gaps | is_railed.any(axis=1)
        events += [replace(event, onset_s=event.onset_s + start / rate_hz) for event in part.events]
        if acceleration_g is not None and part.acceleration_g is not None:
            acceleration_g[start:stop] = part.acceleration_g
            acceleration_g[stop : stop + join] = part.acceleration_g[-1]
    counts = np.empty((len(gaps), len(channels)), dtype=np.int32)
    rails = np.empty((2, len(channels)), dtype=np.int32)
    values_uv = np.empty(len(gaps))
    for index, channel in enumerate(channels):
        for part, start in zip(parts, starts, strict=False):
            column = index if part.info.channels == channels else part.info.channels.index(channel)
            trial_uv = part.counts[:, column] * part.info.microvolts_per_count[column]
            # Each trial goes on from the last one's level, since a step would set the filters ringing.
            trial_uv += values_uv[start - 1] - trial_uv[0] if start else 0
            values_uv[start : start + len(trial_uv)] = trial_uv
            values_uv[start + len(trial_uv) : start + len(trial_uv) + join] = trial_uv[-1]
        counts[:, index], rails[:, index] = quantise(values_uv)
    info = StreamInfo(
        channels, rate_hz, np.full(len(channels), MICROVOLTS_PER_COUNT), rails, has_accelerometer
    )
    return Recording(name, info, counts, gaps, tuple(events), acceleration_g)
