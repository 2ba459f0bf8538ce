"""Keeps the same EEG from being given twice."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from volistep_edge._errors import InputError
from volistep_edge._recordings.fingerprint import Fingerprint
from volistep_edge._recordings.recording import Recording
from volistep_training._scoring.likeness import are_alike, opening_phases


def distinct_fingerprints(recordings: Sequence[Recording], channels: Sequence[str]) -> list[Fingerprint]:
    """Refuse recordings that share any EEG on `channels`."""
    prints = [Fingerprint(recording, channels) for recording in recordings]
    marks = np.concatenate([np.empty(0, np.uint64), *(each.marks for each in prints)])
    owners = np.repeat(np.arange(len(prints)), [len(each.marks) for each in prints])
    for index, each in enumerate(prints):
        twins = {other for other, twin in enumerate(prints) if twin.sha256 == each.sha256}
        if sharers := (twins | set(owners[each.holds(marks)].tolist())) - {index}:
            first, second = sorted([index, min(sharers)])
            raise _given_twice(
                recordings[first], recordings[second], " in part" * (min(sharers) not in twins)
            )
    openings = [(recording, opening_phases(recording, channels)) for recording in recordings]
    for (one, ours), (other, theirs) in combinations(openings, 2):
        if are_alike(ours, theirs):
            raise _given_twice(one, other, " in two forms")
    return prints


def _given_twice(first: Recording, second: Recording, how: str) -> InputError:
    return InputError(
        f"{first.name} and {second.name} hold the same EEG{how}, which would falsify the scores. "
        "Give each recording once."
    )
