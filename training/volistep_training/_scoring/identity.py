"""Recognises a recording by its EEG, whatever its file is called or its header says."""

import hashlib
from collections.abc import Sequence

from volistep_edge._channels import find_channels
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Recording


def distinct_digests(recordings: Sequence[Recording], channels: Sequence[str]) -> list[str]:
    """Return the SHA-256 of each recording's counts on `channels`, and refuse one that is given twice.

    Model files store these, so the way they are computed is part of the format.
    """
    names: dict[str, str] = {}
    for recording in recordings:
        columns = find_channels(channels, recording.info.channels, where=recording.name)
        digest = hashlib.sha256(recording.counts[:, columns].astype("<i4").tobytes()).hexdigest()
        if digest in names:
            raise InputError(
                f"{names[digest]} and {recording.name} hold the same EEG, which would falsify the scores. "
                "Give each recording once."
            )
        names[digest] = recording.name
    return list(names)
