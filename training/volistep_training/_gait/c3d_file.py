"""Markers, force plates and a trigger line from a C3D file."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_edge._printable import listed
from volistep_edge._recordings.limits import require_file_within_limit
from volistep_training._gait.force import foot_events, upright
from volistep_training._gait.kinematics import Feet
from volistep_training._gait.signals import Array, Sampled, mean_of_known

_SIGNATURE = 0x50
_BLOCK_BYTES = 512
_METRES_PER_UNIT = {"mm": 1e-3, "cm": 1e-2, "m": 1.0}
# The names of the common marker sets, best first.
_HEEL = ("heel", "hee", "cal", "calc", "calcaneus", "fcc", "ca")
_ANKLE = ("ankle", "ank", "lmal", "latmal", "anklelat", "fal", "lm")
_TOE = ("toe", "mt2", "fm2", "mt5", "fm5", "mt1", "fm1", "bigtoe", "toetip", "met", "meta", "vm", "fm")
_PELVIS = ("asis", "asi", "ias", "psis", "psi", "ips", "gtr", "gt", "ftc", "hip")


@dataclass(frozen=True, eq=False)
class Plate:
    """`force` has the shape (n_samples,), in N along the plate's normal; `centre_m` (n_samples, 3)."""

    force: Array
    centre_m: Array


@dataclass(frozen=True, eq=False)
class Capture:
    """A C3D file. Each marker has the shape (n_frames, 3), in metres, with NaN where it was hidden."""

    name: str
    markers: dict[str, Array]
    rate_hz: float
    start_s: float
    plates: list[Plate]
    analogs: dict[str, Array]
    analog_rate_hz: float


def is_c3d(signature: bytes) -> bool:
    return len(signature) > 1 and signature[1] == _SIGNATURE and signature[0] < ord(" ")


def read_c3d(path: Path, name: str, *, with_plates: bool = False) -> Capture:
    require_extra("c3d", "Reading C3D", "ezc3d")
    import ezc3d

    require_file_within_limit(path, name)
    _require_whole(path, name)
    try:
        content = ezc3d.c3d(str(path), extract_forceplat_data=with_plates)
        return _capture(content, name)
    except (OSError, RuntimeError, ValueError, LookupError) as error:
        raise InputError(
            f"{name} cannot be read as C3D ({listed([str(error)])}). Export it again."
        ) from error


def _require_whole(path: Path, name: str) -> None:
    """The library reads on past the end of a cut file, so the header's claim is checked first."""
    with path.open("rb") as file:
        header = file.read(_BLOCK_BYTES)
        if not is_c3d(header):
            raise InputError(f"{name} is not a C3D file. Export the capture as C3D.")
        file.seek(max(0, header[0] - 1) * _BLOCK_BYTES + 3)
        processor = file.read(1)
    if len(header) == _BLOCK_BYTES and processor:
        words = np.frombuffer(header, ">u2" if processor == b"\x56" else "<u2").tolist()
        points, analogs, first, last = words[1:5]
        is_float = words[7 if processor == b"\x54" else 6] >> 15  # the sign of the scale
        data_bytes = (last - first + 1) * (4 * points + analogs) * (4 if is_float else 2)
        if path.stat().st_size >= (words[8] - 1) * _BLOCK_BYTES + data_bytes:
            return
    raise InputError(f"{name} is cut short. Copy it again from where it was made.")


def _capture(content: Any, name: str) -> Capture:
    header, parameters, data = content["header"], content["parameters"], content["data"]
    rate_hz = float(header["points"]["frame_rate"])
    if not 0 < rate_hz < np.inf:
        raise ValueError("it has no frame rate")
    unit = next(iter(parameters["POINT"]["UNITS"]["value"]), "mm").strip().lower() or "mm"
    scale = _METRES_PER_UNIT[unit]
    points = data["points"][:3].transpose(1, 2, 0) * scale
    points[~points.any(axis=2)] = np.nan  # some programs write a hidden marker as zeros
    plates = []
    for plate in data.get("platform", ()):
        corners = plate["corners"].T
        normal = np.cross(corners[1] - corners[0], corners[3] - corners[0])
        force = upright(normal @ plate["force"] / (np.linalg.norm(normal) or 1))
        plates.append(Plate(force, plate["center_of_pressure"].T * scale))
    return Capture(
        name,
        dict(zip(parameters["POINT"]["LABELS"]["value"], points, strict=False)),
        rate_hz,
        header["points"]["first_frame"] / rate_hz,
        plates,
        dict(zip(parameters["ANALOG"]["LABELS"]["value"], data["analogs"][0], strict=False)),
        float(header["analogs"]["frame_rate"]),
    )


def feet_of(capture: Capture, chosen: Sequence[str] | None = None) -> Feet:
    """Find the markers by their names, or take `chosen`: left and right heel, then perhaps the toes."""
    if chosen is None:
        heels, toes = _pair(capture, _HEEL + _ANKLE), _pair(capture, _TOE)
    elif len(chosen) in (2, 4) and {*chosen} <= capture.markers.keys():
        named = np.stack([capture.markers[label] for label in chosen], axis=1)
        heels, toes = named[:, :2], named[:, -2:]
    else:
        heels = toes = None
    if heels is None:
        raise InputError(
            f"{capture.name} has no such heel or ankle markers; it has {listed(capture.markers)}. "
            "Name them with --columns LEFT_HEEL,RIGHT_HEEL[,LEFT_TOE,RIGHT_TOE]."
        )
    pelvis = _pair(capture, _PELVIS)
    hips = np.full_like(heels[:, 0], np.nan) if pelvis is None else pelvis.mean(axis=1)
    return Feet(heels, heels if toes is None else toes, hips, capture.rate_hz, capture.start_s)


def _pair(capture: Capture, parts: Sequence[str]) -> Array | None:
    """The left and right marker of the first part that is seen about as often as any, as (n_frames, 2, 3)."""
    by_key = {
        re.sub(r"[^a-z0-9]", "", label.rpartition(":")[2].casefold()): marker
        for label, marker in reversed(capture.markers.items())
    }

    def find(side: str, part: str) -> Array | None:
        keys = (side[0] + part, side + part, part + side[0], part + side)
        return next((by_key[key] for key in keys if key in by_key), None)

    found = [(find("left", part), find("right", part)) for part in parts]
    pairs = [
        np.stack([left, right], axis=1) for left, right in found if left is not None and right is not None
    ]
    seen = [np.isfinite(pair).all(axis=(1, 2)).sum() for pair in pairs]
    return next((pair for pair, frames in zip(pairs, seen, strict=True) if frames > 0.9 * max(seen)), None)


def force_of(capture: Capture, chosen: Sequence[str] | None, note: Callable[[str], None]) -> Sampled:
    """The force under the left and the right foot. `chosen` numbers their plates, from 1."""
    plates = capture.plates
    if not plates:
        raise InputError(f"{capture.name} has no force plates. Try --kind markers.")
    if chosen is None and (heels := _pair(capture, _HEEL + _ANKLE + _TOE)) is not None:
        return Sampled(_by_nearest_foot(capture, heels), capture.analog_rate_hz, capture.start_s)
    numbered = {str(number): plate for number, plate in enumerate(plates, 1)}
    if chosen is None and len(plates) == 2:
        note("it has no foot markers, so plate 1 is taken as the left foot's. If not, give --columns 2,1.")
        chosen = list(numbered)
    if chosen is None or len(chosen) != 2 or not {*chosen} <= numbered.keys():
        raise InputError(
            f"{capture.name} has plates {listed(numbered)}. "
            "Give the left and the right foot's with --columns, as in --columns 1,2."
        )
    force = np.column_stack([numbered[number].force for number in chosen])
    return Sampled(force, capture.analog_rate_hz, capture.start_s)


def _by_nearest_foot(capture: Capture, heels: Array) -> Array:
    """On a walkway either foot may land on any plate, so each stance goes to the foot nearest its load."""
    samples = len(capture.plates[0].force)
    frames = np.minimum(np.arange(samples) * capture.rate_hz // capture.analog_rate_hz, len(heels) - 1)
    force = np.zeros((samples, 2))
    for plate in capture.plates:
        events = list(foot_events(plate.force, capture.analog_rate_hz))
        if not events:
            continue
        # Cut in mid-swing, so that each piece holds one stance whole.
        cuts = [
            round((events[i - 1][0] + at) / 2)
            for i, (at, kind) in enumerate(events)
            if i and kind == "contact"
        ]
        load = plate.force - np.nanquantile(plate.force, 0.1)
        for piece in np.split(np.arange(samples), cuts):
            heavy = piece[load[piece] >= np.nanmax(load[piece]) / 2]
            apart = np.linalg.norm(heels[frames[heavy].astype(int)] - plate.centre_m[heavy, None], axis=2)
            distances = mean_of_known(apart, 0)
            if np.isfinite(distances).all():
                force[piece, np.argmin(distances)] += load[piece]
            else:
                force[piece] = np.nan
    return force
