"""Labelled epochs as the runtime cuts them, and splits that keep overlapping ones on one side."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.epochs import EpochCutter
from volistep_edge._decoding.windower import RINGING_S
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._spec import Windowing

_BLOCKS = 5
_MOST_RUN_FOLDS = 10

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Epochs:
    """One for each event, run by run and in time order. The first axis of every array is the epoch.

    Attributes
    ----------
    signals_uv : shape (n_epochs, n_bands, n_channels, window_samples)
    power_uv2 : shape (n_epochs, 2, n_bands + n_watch_bands, n_channels)
    labels, faults
        The event's label, and what an electrode did, as text.
    """

    signals_uv: NDArray[np.float32]
    power_uv2: NDArray[np.float64]
    labels: NDArray[np.str_]
    runs: NDArray[np.intp]
    times_s: NDArray[np.float64]
    faults: NDArray[np.str_]
    lost_s: NDArray[np.float64]

    @property
    def sound(self) -> Mask:
        sound: Mask = (self.faults == "") & (self.lost_s == 0)
        return sound


def cut_epochs(
    recordings: Sequence[Recording],
    events: Sequence[Sequence[Event]],
    windowing: Windowing,
) -> Epochs:
    """`events` holds those of each recording, and at least one in all."""
    total = sum(map(len, events))
    signals_uv = np.empty((total, *windowing.window_shape), np.float32)
    power_uv2 = np.empty((total, 2, len(windowing.all_bands), len(windowing.channels)))
    facts: list[tuple[str, int, float, str, float]] = []
    for run, (recording, own) in enumerate(zip(recordings, events, strict=True)):
        cutter = EpochCutter[str](windowing, 0.0, recording.info, where=recording.name)
        for event in sorted(own, key=lambda event: event.onset_s):
            cutter.mark(event.onset_s, event.label)
        for time_s, label in itertools.chain(cutter.feed(recording.counts, recording.gaps), cutter.finish()):
            signals_uv[len(facts)], power_uv2[len(facts)] = cutter.window[0], cutter.power_uv2
            facts.append((label, run, time_s, cutter.fault, cutter.lost_s))
    return Epochs(signals_uv, power_uv2, *map(np.array, zip(*facts, strict=True)))


def folds_by_run(epochs: Epochs) -> list[tuple[Mask, Mask]]:
    """Each fold's epochs to fit on, and to test on."""
    groups = epochs.runs % _MOST_RUN_FOLDS
    return [(groups != group, groups == group) for group in np.unique(groups)]


def folds_by_block(epochs: Epochs, window_s: float) -> list[tuple[Mask, Mask]]:
    """Hold out one stretch of each run. An epoch that shares signal with it is fitted on in no way."""
    reach_s = window_s + RINGING_S
    tested, near = np.zeros((2, _BLOCKS, len(epochs.runs)), np.bool_)
    for run in np.unique(epochs.runs):
        members = np.flatnonzero(epochs.runs == run)
        times_s = epochs.times_s[members]
        for block, held_out in enumerate(np.array_split(members, _BLOCKS)):
            if len(held_out):
                first_s, last_s = epochs.times_s[held_out[[0, -1]]]
                tested[block, held_out] = True
                near[block, members] = (times_s > first_s - reach_s) & (times_s < last_s + reach_s)
    return [(~each, held_out) for each, held_out in zip(near, tested, strict=True) if held_out.any()]
