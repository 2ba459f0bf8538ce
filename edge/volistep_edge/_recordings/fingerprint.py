"""Recognises a recording by its EEG, whatever its file is called or its header says, and however it is cut.

Model files store the digests and marks, so the way they are computed is part of the format.
"""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import find_channels
from volistep_edge._recordings.recording import Recording

_MARK_EVERY_S = 2.0
_MOST_MARKS = 1024  # for each recording; a longer one has them further apart
_MARK_BYTES = 6
_MARK_STEPS = 32  # from one sample to the next; a power of two
_LEAST_DISTINCT_STEPS = 16  # padding and railed stretches are alike in unrelated recordings
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_RECORD_KEYS = ("recordings", "others")


class Fingerprint:
    """A recording's EEG on some channels.

    Attributes
    ----------
    sha256
        Of all the counts.
    marks : shape (n_marks,)
        Hashes of short stretches, 2 s apart. A copy is searched for them at every sample.
    """

    def __init__(self, recording: Recording, channels: Sequence[str]) -> None:
        counts = recording.counts[:, find_channels(channels, recording.info.channels, where=recording.name)]
        self.name = recording.name
        self.sha256 = hashlib.sha256(counts.astype("<i4").tobytes()).hexdigest()
        steps = np.zeros(max(len(counts) - 1, 0), dtype=np.uint64)
        for channel in counts.T:
            steps = _mix(steps, np.diff(channel.astype(np.int64)).view(np.uint64))
        hashes, span = steps, 1
        while span < _MARK_STEPS:
            hashes, span = _mix(hashes[:-span], hashes[span:]), 2 * span
        self._hashes = hashes >> np.uint64(64 - 8 * _MARK_BYTES)
        apart = max(round(_MARK_EVERY_S * recording.info.rate_hz), -(-len(hashes) // _MOST_MARKS), 1)
        starts = [
            start
            for start in range(0, len(hashes), apart)
            if len(set(steps[start : start + _MARK_STEPS].tolist())) >= _LEAST_DISTINCT_STEPS
        ]
        self.marks: NDArray[np.uint64] = self._hashes[starts]

    def holds(self, marks: NDArray[np.uint64]) -> NDArray[np.bool_]:
        return np.isin(marks, self._hashes)

    def as_entry(self) -> dict[str, str]:
        """What a model stores. It holds no path."""
        packed = b"".join(mark.to_bytes(_MARK_BYTES) for mark in self.marks.tolist())
        marks = base64.b64encode(packed).decode()
        return {"name": PurePath(self.name).name, "sha256": self.sha256, "marks": marks}

    def is_in(self, training: Mapping[str, Any]) -> bool:
        """Whether a model with this `training` record was fitted on any of this EEG."""
        # The runtime does not need this part of the metadata, so nothing has checked its shape.
        lists = [entries for key in _RECORD_KEYS if isinstance(entries := training.get(key), list)]
        entries = [entry for each in lists for entry in each if isinstance(entry, dict)]
        marks = np.array([mark for entry in entries for mark in _unpack(entry.get("marks"))], dtype=np.uint64)
        return any(entry.get("sha256") == self.sha256 for entry in entries) or bool(self.holds(marks).any())


def _mix(first: NDArray[np.uint64], second: NDArray[np.uint64]) -> NDArray[np.uint64]:
    mixed = (first * _MULTIPLIER + second) * _MULTIPLIER
    return mixed ^ (mixed >> np.uint64(29))


def _unpack(text: Any) -> list[int]:
    try:
        packed = base64.b64decode(text)
    except (TypeError, ValueError):
        return []
    return [int.from_bytes(packed[at : at + _MARK_BYTES]) for at in range(0, len(packed), _MARK_BYTES)]
