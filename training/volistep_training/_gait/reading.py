"""From a file of any kind to its gait events."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from volistep_edge._channels import is_electrode
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.edf_layout import is_edf
from volistep_edge._recordings.reading import read_recording, read_signature
from volistep_edge._recordings.request import ReadingOptions
from volistep_edge._recordings.text.decoding import is_text
from volistep_edge._recordings.text.table import Table, open_table
from volistep_training._gait import c3d_file, tables
from volistep_training._gait.accelerometer import detect_from_acceleration, detect_in_recording
from volistep_training._gait.events import Detection
from volistep_training._gait.force import detect_from_force
from volistep_training._gait.kinematics import detect_from_feet
from volistep_training._gait.merging import trigger_times
from volistep_training._gait.openpose import read_openpose
from volistep_training._gait.pose import detect_from_pose
from volistep_training._gait.signals import Array, Sampled, blur
from volistep_training._gait.table_times import stated_rate

G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "m/s2": 1 / 9.80665}

_USUAL_FRAME_RATE_HZ = 30.0
_log = logging.getLogger(__name__)

Note = Callable[[str], None]


@dataclass(frozen=True)
class GaitOptions(tables.TableOptions):
    """What the user knows and the file may not say. docs/gait.md has each option's meaning."""

    acceleration_unit: str | None = None
    skeleton: str | None = None
    person: int = 1
    encoding: str | None = None
    option_prefix: str = "--"  # of the rate and the encoding in messages, beside an EEG that has its own


@dataclass(frozen=True, eq=False)
class GaitStream:
    """A file's events, and the moments of any triggers in it, all on its own clock."""

    name: str
    detection: Detection
    triggers_s: Array = field(default_factory=lambda: np.empty(0))


def read_gait(path: str | Path, kind: str, options: GaitOptions | None = None) -> GaitStream:
    """`kind` is accelerometer, force, markers or pose. What was assumed is logged. Raises `InputError`."""
    file, name = Path(path), printable(str(path))
    read = {"accelerometer": _acceleration, "force": _force, "markers": _markers, "pose": _pose}[kind]
    options, note = options or GaitOptions(), _note_on(name)

    def reworded(text: str) -> str:
        return re.sub(r"--(?=rate|encoding)", options.option_prefix, text)

    try:
        if not (kind == "pose" and file.is_dir()):
            read_signature(file)
        return read(file, name, options, lambda text: note(reworded(text)))
    except InputError as error:
        raise InputError(reworded(str(error))) from error
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check its permissions.") from error


def read_triggers(path: str | Path) -> Array:
    read_signature(path)
    name = printable(str(path))
    return tables.read_trigger_times(open_table(Path(path), name, note=_note_on(name)))


def _note_on(name: str) -> Note:
    said = set()

    def note(text: str) -> None:
        if text not in said:
            said.add(text)
            _log.warning("%s: %s", name, text)

    return note


def _acceleration(path: Path, name: str, options: GaitOptions, note: Note) -> GaitStream:
    signature = read_signature(path)
    if c3d_file.is_c3d(signature):
        raise InputError(f"{name} is a C3D file. Read it with --kind markers or --kind force.")
    table = None
    if not is_edf(signature) and is_text(path) and path.suffix.lower() != ".vhdr":
        table = open_table(path, name, note=note, encoding=options.encoding)
    if table is None or (options.columns is None and _holds_eeg(table)):
        # The EEG's own reader, so that the events are on the clock that every other command uses.
        wanted = ReadingOptions(rate_hz=options.rate_hz, encoding=options.encoding, needs_unit=False)
        recording = read_recording(path, wanted)
        labels = None if options.trigger_column is None else [options.trigger_column]
        return GaitStream(name, detect_in_recording(recording), trigger_times(recording, labels))
    found = tables.read_acceleration(table, options)
    scale = _g_per_unit(found.signal, options.acceleration_unit or found.unit, name)
    signal = replace(found.signal, values=found.signal.values * scale)
    return GaitStream(name, detect_from_acceleration(signal), found.triggers_s)


def _holds_eeg(table: Table) -> bool:
    is_openbci = any("openbci" in title.casefold() for title in table.titles)
    return is_openbci or any(
        heading.upper().startswith(("EEG", "EXG", "RAW_")) or is_electrode(heading)
        for heading in table.header
    )


def _g_per_unit(signal: Sampled, unit: str, name: str) -> float:
    """Gravity is the better witness: it settles any unit, a converter's counts included."""
    values = signal.values[np.isfinite(signal.values).all(axis=1)]
    if not len(values):
        raise InputError(f"{name} has no row with all three axes. Check its columns, or give --columns.")
    steady = blur(values, signal.rate_hz / 2)
    gravity, moving = (np.median(np.linalg.norm(part, axis=1)) for part in (steady, values - steady))
    stated = G_PER_UNIT.get(unit.casefold().replace("^", "").replace("²", "2"))
    if gravity > moving and not (stated and gravity * stated < 0.3):
        return next((scale for scale in G_PER_UNIT.values() if 0.85 < gravity * scale < 1.15), 1 / gravity)
    if stated is None and values.any():
        raise InputError(f"{name} has no gravity in it to tell its unit by. Give --acceleration-unit.")
    return stated or 1.0


def _force(path: Path, name: str, options: GaitOptions, note: Note) -> GaitStream:
    if c3d_file.is_c3d(read_signature(path)):
        capture = c3d_file.read_c3d(path, name, with_plates=True)
        detection = detect_from_force(c3d_file.force_of(capture, options.columns, note))
        return GaitStream(name, detection, _analog_triggers(capture, options))
    found = tables.read_force(open_table(path, name, note=note, encoding=options.encoding), options)
    return GaitStream(name, detect_from_force(found.signal, found.sides, found.unit or "N"), found.triggers_s)


def _markers(path: Path, name: str, options: GaitOptions, _: Note) -> GaitStream:
    capture = c3d_file.read_c3d(path, name)
    detection = detect_from_feet(c3d_file.feet_of(capture, options.columns))
    return GaitStream(name, detection, _analog_triggers(capture, options))


def _analog_triggers(capture: c3d_file.Capture, options: GaitOptions) -> Array:
    label = options.trigger_column or next(filter(tables.TRIGGER_NAME.search, capture.analogs), None)
    if label is None:
        return np.empty(0)
    if label not in capture.analogs:
        raise InputError(
            f"{capture.name} has no input '{printable(label)}'. Choose from {listed(capture.analogs)}."
        )
    line = Sampled(capture.analogs[label], capture.analog_rate_hz, capture.start_s)
    return tables.pulse_onsets(line.values, line.times_s)


def _pose(path: Path, name: str, options: GaitOptions, note: Note) -> GaitStream:
    sightings = read_openpose(path, name, options.skeleton)
    rate_hz = options.rate_hz or stated_rate([path.resolve().name], note)
    if rate_hz is None:
        note(f"OpenPose saves no times, so {_USUAL_FRAME_RATE_HZ:g} frames a second are assumed. See --rate.")
    detection = detect_from_pose(sightings, rate_hz or _USUAL_FRAME_RATE_HZ, person=options.person, note=note)
    return GaitStream(name, detection)
