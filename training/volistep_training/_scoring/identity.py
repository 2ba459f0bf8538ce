"""Keeps the same EEG from being given twice."""

from collections.abc import Sequence

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._recordings.fingerprint import Fingerprint
from volistep_edge._recordings.recording import Recording


def distinct_fingerprints(recordings: Sequence[Recording], channels: Sequence[str]) -> list[Fingerprint]:
    """Refuse recordings that share any EEG on `channels`. A resampled or filtered copy is not recognised."""
    prints = [Fingerprint(recording, channels) for recording in recordings]
    marks = np.concatenate([np.empty(0, np.uint64), *(each.marks for each in prints)])
    owners = np.repeat(np.arange(len(prints)), [len(each.marks) for each in prints])
    for index, each in enumerate(prints):
        twins = {other for other, twin in enumerate(prints) if twin.sha256 == each.sha256}
        if sharers := (twins | set(owners[each.holds(marks)].tolist())) - {index}:
            first, second = sorted([index, min(sharers)])
            raise InputError(
                f"{prints[first].name} and {prints[second].name} hold the same EEG"
                f"{'' if min(sharers) in twins else ' in part'}, which would falsify the scores. "
                "Give each recording once."
            )
    return prints
