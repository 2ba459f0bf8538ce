"""The heel strikes of recordings, as the device would find them, with their labels and tone blocks."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.recorded_epochs import strike_times_s
from volistep_edge._decoding.windower import RINGING_S
from volistep_edge._errors import InputError
from volistep_edge._gait.adaptation import TONES_HZ, label_steps
from volistep_edge._printable import listed
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import IMAGERY_CLASSES, TASKS

UNLABELLED = -1
FOLDS = 5

_CONTACTS = ("contact/left", "contact/right")
_SAME_CONTACT_S = 0.15
_STEPS_IN_A_BLOCK = 24  # where there are no tones
_LEAST_BLOCKS_IN_A_FOLD = 3  # of each class, to fit on

Mask = NDArray[np.bool_]
Fold = tuple[Mask, Mask]


@dataclass(frozen=True)
class Strikes:
    """Run by run, in time order. Each array has the shape (n_strikes,).

    Attributes
    ----------
    labels
        A place in `classes`, or `UNLABELLED`.
    blocks
        Rising through all the runs.
    """

    classes: tuple[str, ...]
    times_s: NDArray[np.float64]
    labels: NDArray[np.intp]
    blocks: NDArray[np.intp]
    runs: NDArray[np.intp]

    @property
    def labelled(self) -> Mask:
        labelled: Mask = self.labels != UNLABELLED
        return labelled

    def blocks_of_each_class(self, among: Mask) -> list[int]:
        places = range(len(self.classes))
        return [len(np.unique(self.blocks[among & (self.labels == place)])) for place in places]

    def folds(self, usable: Mask, window_s: float) -> tuple[str, list[Fold]]:
        """Return `runs` or `blocks`, and the strikes to fit on and to test on. No folds if they are too few.

        A strike whose epoch shares signal with a tested one is not fitted on.
        """
        ranks = np.unique(self.blocks, return_inverse=True)[1]
        for split, groups in (
            ("runs", self.runs % (2 * FOLDS)),
            ("blocks", ranks * FOLDS // (ranks[-1] + 1)),
        ):
            tested = [groups == group for group in np.unique(groups)]
            folds = [(usable & ~self._near(each, window_s + RINGING_S), each) for each in tested]
            if all(min(self.blocks_of_each_class(fitted)) >= _LEAST_BLOCKS_IN_A_FOLD for fitted, _ in folds):
                return split, folds
        return "blocks", []

    def _near(self, chosen: Mask, reach_s: float) -> Mask:
        line_s = self.times_s + self.runs * (self.times_s.max() + 2 * reach_s)
        before, after = np.searchsorted(line_s[chosen], [line_s - reach_s, line_s + reach_s])
        near: Mask = after > before
        return near


def is_paced_walking(recordings: Sequence[Recording], event_map: Mapping[str, str] | None) -> bool:
    """Whether there are tones, and nothing says that imagery is meant."""
    labels = {event.label for recording in recordings for event in recording.events}
    return event_map is None and not labels.isdisjoint(TONES_HZ) and labels.isdisjoint(IMAGERY_CLASSES)


def find_strikes(recordings: Sequence[Recording], task: str) -> Strikes:
    """`task` is `pace`, `adaptation` or `contact`."""
    classes = TASKS[task][1]
    runs, first_block = [], 0
    for run, recording in enumerate(recordings):
        times_s = np.array(strike_times_s(recording))
        if not len(times_s):
            raise InputError(
                f"The accelerometer of {recording.name} shows no walking. Leave that recording out."
            )
        names = _feet(recording, times_s) if task == "contact" else _changes(recording, times_s)
        if task == "adaptation":
            names = ["adapting" if name in ("faster", "slower") else name for name in names]
        labels = np.array([classes.index(name) if name else UNLABELLED for name in names])
        blocks = first_block + _blocks(recording, times_s)
        runs.append((times_s, labels, blocks, np.full(len(times_s), run)))
        first_block = blocks[-1] + 1
    return Strikes(classes, *map(np.concatenate, zip(*runs, strict=True)))


def _changes(recording: Recording, times_s: NDArray[np.float64]) -> list[str]:
    if not any(event.label in TONES_HZ for event in recording.events):
        raise InputError(
            f"{recording.name} has no event labelled {listed(TONES_HZ)}, so its steps have no labels. "
            "Give a recording of the paced-walking exercise."
        )
    names = {step.time_s: step.label for step in label_steps(times_s, recording.events)}
    return [names.get(time_s, "") for time_s in times_s.tolist()]


def _feet(recording: Recording, times_s: NDArray[np.float64]) -> list[str]:
    contacts = sorted((event.onset_s, event.label) for event in recording.events if event.label in _CONTACTS)
    if not contacts:
        raise InputError(
            f"{recording.name} has no event labelled {listed(_CONTACTS)}, and a headset cannot tell the feet "
            "apart. Add them from insoles, markers or video with 'volistep gait align'."
        )
    onsets_s = np.array([onset_s for onset_s, _ in contacts])
    nearest = np.searchsorted((onsets_s[1:] + onsets_s[:-1]) / 2, times_s)
    return [
        contacts[index][1].removeprefix("contact/")
        if abs(onsets_s[index] - time_s) <= _SAME_CONTACT_S
        else ""
        for index, time_s in zip(nearest, times_s, strict=True)
    ]


def _blocks(recording: Recording, times_s: NDArray[np.float64]) -> NDArray[np.intp]:
    tones = sorted((event.onset_s, event.label) for event in recording.events if event.label in TONES_HZ)
    onsets_s = [next(same)[0] for _, same in itertools.groupby(tones, key=lambda tone: tone[1])]
    if len(onsets_s) < 2:
        return np.arange(len(times_s)) // _STEPS_IN_A_BLOCK
    return np.searchsorted(onsets_s[1:], times_s)
