"""OpenPose's JSON frames, as the legs of everyone in each."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_training._gait.signals import Array, Indices

HIP, KNEE, ANKLE, HEEL, TOE = range(5)
MAX_FRAMES = 2_000_000

_MAX_FILE_BYTES = 1 << 30
_LEAST_CONFIDENCE = 0.1
# Each skeleton's number of keypoints, and the left and right index of each joint above.
SKELETONS = {
    "BODY_25": (25, ((12, 9), (13, 10), (14, 11), (21, 24), (19, 22))),
    "BODY_25B": (25, ((11, 12), (13, 14), (15, 16), (21, 24), (19, 22))),
    "COCO": (18, ((11, 8), (12, 9), (13, 10))),
    "COCO_17": (17, ((11, 12), (13, 14), (15, 16))),
}


@dataclass(frozen=True, eq=False)
class Sightings:
    """Every person in every frame, in order of frame.

    Attributes
    ----------
    frames : shape (n_sightings,)
        Counted from `first_frame`.
    legs : shape (n_sightings, 5, 2, 2)
        By joint, side (left first) and image axis (right, then down), with NaN for a joint not seen.
    """

    frames: Indices
    legs: Array
    first_frame: int
    n_frames: int
    skeleton: str


def read_openpose(path: Path, name: str, skeleton: str | None = None) -> Sightings:
    """Read a folder with a file for each frame, or one file that lists the frames."""
    if path.is_dir():
        numbered = _numbered_files(path, name)
        people = {number: _people(_load(file), printable(str(file))) for number, file in numbered.items()}
    elif isinstance(content := _load(path), list) and content:
        people = {number: _people(frame, name) for number, frame in enumerate(content)}
    else:
        raise InputError(f"{name} holds one frame at most. Give the folder that has all the frames.")
    first, last = min(people), max(people)
    if last - first >= MAX_FRAMES:
        raise InputError(
            f"The frames of {name} run from {first} to {last}, past the limit of {MAX_FRAMES:,}. "
            "Number them one by one."
        )
    every = [person for frame in people.values() for person in frame]
    if len(sizes := {len(person) for person in every}) != 1:
        fault = f"mixes skeletons of {listed(map(str, sorted(sizes)))} keypoints" if sizes else "shows nobody"
        raise InputError(f"{name} {fault}. Run OpenPose on the video again.")
    keypoints = np.array(every)
    skeleton = _choose_skeleton(keypoints, skeleton, name)
    frames = np.array([number - first for number, frame in people.items() for _ in frame], dtype=np.intp)
    return Sightings(frames, _legs(keypoints, skeleton), first, last - first + 1, skeleton)


def _numbered_files(folder: Path, name: str) -> dict[int, Path]:
    files: dict[int, Path] = {}
    for file in sorted(folder.iterdir()):
        digits = re.findall(r"[0-9]+", file.stem)
        if file.suffix.lower() != ".json" or file.name.startswith(".") or not digits or not file.is_file():
            continue
        if (other := files.setdefault(int(digits[-1]), file)) is not file:
            raise InputError(
                f"In {name}, {listed([other.name, file.name])} are both frame {int(digits[-1])}. "
                "Keep each video's frames in a folder of its own."
            )
    if not files:
        raise InputError(f"{name} has no numbered JSON files. Give the folder that --write_json filled.")
    return dict(sorted(files.items()))


def _load(path: Path) -> Any:
    name = printable(str(path))
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise InputError(
            f"{name} is past the limit of {_MAX_FILE_BYTES >> 30} GiB. Save a file for each frame."
        )
    try:
        return json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not JSON ({error}). Give only frames as OpenPose wrote them.") from error


def _people(frame: Any, name: str) -> list[Array]:
    try:
        # Before version 1.3 of OpenPose the key had no suffix.
        lists = [person.get("pose_keypoints_2d", person.get("pose_keypoints")) for person in frame["people"]]
        return [np.array(values, dtype=np.float64).reshape(-1, 3) for values in lists if values != []]
    except (TypeError, KeyError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{name} is not an OpenPose frame. It needs 'people', each with 'pose_keypoints_2d' in triples."
        ) from error


def _legs(keypoints: Array, skeleton: str) -> Array:
    joints = keypoints[:, np.array(SKELETONS[skeleton][1])]
    is_seen = (
        (joints[..., 2] >= _LEAST_CONFIDENCE) & np.isfinite(joints).all(axis=3) & joints[..., :2].any(axis=3)
    )
    legs = np.full((len(keypoints), TOE + 1, 2, 2), np.nan)
    legs[:, : joints.shape[1]] = np.where(is_seen[..., None], joints[..., :2], np.nan)
    return legs


def _choose_skeleton(keypoints: Array, chosen: str | None, name: str) -> str:
    """Two skeletons have 25 keypoints, and files do not say which. Only the right one has legs that hang."""
    size = keypoints.shape[1]
    fitting = [each for each, (count, _) in SKELETONS.items() if count == size and chosen in (None, each)]
    if not fitting:
        known = listed(f"{each} ({count})" for each, (count, _) in SKELETONS.items())
        raise InputError(f"{name} has {size} keypoints a person. Use the fitting one of {known}.")
    if len(fitting) == 1:
        return fitting[0]
    (fewer, _), (most, best) = sorted((_hanging_legs(_legs(keypoints, each)), each) for each in fitting)
    if most <= 2 * fewer:
        raise InputError(
            f"{name} shows too few whole legs to tell {' from '.join(fitting)}. Give --skeleton."
        )
    return best


def _hanging_legs(legs: Array) -> int:
    thigh, shank = (legs[:, joint + 1, :, 1] - legs[:, joint, :, 1] for joint in (HIP, KNEE))
    return int(np.all((thigh > shank / 2) & (shank > thigh / 2), axis=1).sum())
