"""Which feet bear the weight, from a recording's contacts and toe-offs."""

import itertools

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import LONGEST_STEP_S
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import TASKS

CLASSES = TASKS["phase"][1]
UNKNOWN = -1

# The phase between two events in a row. Any other pair hides a missed event, and stays unknown.
_PHASES = {
    ("contact/left", "toe_off/right"): "double_support",
    ("toe_off/right", "contact/right"): "left_support",
    ("contact/right", "toe_off/left"): "double_support",
    ("toe_off/left", "contact/left"): "right_support",
}
_LABELS = {first for first, _ in _PHASES}


def phase_of_samples(recording: Recording) -> NDArray[np.int8]:
    """Return each sample's place in `CLASSES`, or `UNKNOWN` as in a pause."""
    events = sorted({(event.onset_s, event.label) for event in recording.events if event.label in _LABELS})
    if missing := _LABELS - {label for _, label in events}:
        raise InputError(
            f"{recording.name} has no {' or '.join(sorted(missing))} annotations, and the gait phase needs "
            "both feet's contacts and toe-offs. Add them with 'volistep gait align'."
        )
    phases = np.full(len(recording.counts), UNKNOWN, np.int8)
    for (start_s, first), (end_s, second) in itertools.pairwise(events):
        if (phase := _PHASES.get((first, second))) and end_s - start_s <= LONGEST_STEP_S:
            start, end = (max(0, round(each * recording.info.rate_hz)) for each in (start_s, end_s))
            phases[start:end] = CLASSES.index(phase)
    return phases
