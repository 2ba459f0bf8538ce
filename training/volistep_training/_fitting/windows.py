"""Labelled windows, cut by the runtime's own filters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.windower import Windower
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._spec import Windowing

REACTION_S = 0.5  # the rhythms take about this long to follow a cue
MAX_WINDOW_BYTES = 1 << 30
_SLACK_S = 1e-6


@dataclass(frozen=True)
class Trial:
    """A period, labelled with its class, in the recording numbered `run`."""

    run: int
    period: Event

    @property
    def onset_s(self) -> float:
        return self.period.onset_s

    @property
    def end_s(self) -> float:
        return self.period.onset_s + self.period.duration_s


@dataclass(frozen=True, eq=False)
class Windows:
    """Undamaged windows that each lie inside one trial, and touch no other.

    Attributes
    ----------
    signals_uv : shape (n_windows, n_bands, n_channels, window_samples)
    power_uv2 : shape (n_windows, 2, n_bands + n_watch_bands, n_channels)
    trials : shape (n_windows,)
        Positions in the list of trials.
    ends_s : shape (n_windows,)
    """

    signals_uv: NDArray[np.float32]
    power_uv2: NDArray[np.float64]
    trials: NDArray[np.intp]
    ends_s: NDArray[np.float64]

    def of_trials(self, trials: Sequence[int]) -> "Windows":
        chosen = np.isin(self.trials, trials)
        return Windows(
            self.signals_uv[chosen], self.power_uv2[chosen], self.trials[chosen], self.ends_s[chosen]
        )


def cut_windows(recordings: Sequence[Recording], trials: Sequence[Trial], windowing: Windowing) -> Windows:
    _check_size(trials, windowing)
    signals, powers, owners, ends_s = [], [], [], []
    for run, recording in enumerate(recordings):
        members = [index for index, trial in enumerate(trials) if trial.run == run]
        onsets_s = np.array([trials[index].onset_s for index in members])
        trial_ends_s = np.array([trials[index].end_s for index in members])
        windower = Windower(windowing, recording.info, where=recording.name)
        for end_sample in windower.feed(recording.counts, recording.gaps):
            end_s = end_sample / recording.info.rate_hz
            start_s = end_s - windowing.window_s
            touched = np.flatnonzero((onsets_s < end_s - _SLACK_S) & (trial_ends_s > start_s + _SLACK_S))
            if windower.damage or len(touched) != 1:
                continue
            trial = trials[owner := members[touched[0]]]
            if trial.onset_s + REACTION_S <= start_s + _SLACK_S and end_s <= trial.end_s + _SLACK_S:
                signals.append(windower.window[0].copy())
                powers.append(windower.power_uv2.copy())
                owners.append(owner)
                ends_s.append(end_s)
    return Windows(np.array(signals), np.array(powers), np.array(owners, dtype=np.intp), np.array(ends_s))


def _check_size(trials: Sequence[Trial], windowing: Windowing) -> None:
    usable_s = sum(max(trial.period.duration_s - REACTION_S - windowing.window_s, 0) for trial in trials)
    size = usable_s * 1000 / windowing.hop_ms * np.prod(windowing.window_shape) * np.float32().nbytes
    if size > MAX_WINDOW_BYTES:
        raise InputError(
            f"The trials make {size / 2**30:.1f} GiB of windows, "
            f"and the limit is {MAX_WINDOW_BYTES >> 30} GiB. "
            "Choose fewer channels with --channels, or give fewer recordings."
        )
