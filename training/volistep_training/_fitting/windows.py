"""Labelled windows, cut by the runtime's own filters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.windower import Windower
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Event, Recording
from volistep_models._spec import MAX_RATE_HZ, Windowing
from volistep_training._filter_design import design_band
from volistep_training._fitting.pipelines import Pipeline
from volistep_training._scoring.scores import SETTLED_S, SLACK_S

REACTION_S = 0.5  # the rhythms take about this long to follow a cue
MAX_WINDOW_BYTES = 1 << 30
_THINNING_FROM_BYTES = 1 << 28
_LONGEST_THINNED_HOP = 0.25  # of a window: neighbours still share most of their samples
_NEEDED_HZ = 30  # a band above this is left out where the rate cannot hold it


@dataclass(frozen=True)
class Trial:
    """A period, labelled with its class, in the recording numbered `run`.

    One that is not `usual` is an example of an artefact: it is learnt as idle, and never becomes familiar.
    """

    run: int
    period: Event
    usual: bool = True

    @property
    def onset_s(self) -> float:
        return self.period.onset_s

    @property
    def end_s(self) -> float:
        return self.period.onset_s + self.period.duration_s


@dataclass(frozen=True, eq=False)
class Windows:
    """Undamaged windows that each belong to one trial, in order of time.

    Attributes
    ----------
    signals_uv : shape (n_windows, n_bands, n_channels, window_samples)
    power_uv2 : shape (n_windows, 2, n_bands + n_watch_bands, n_channels)
    trials : shape (n_windows,)
        Positions in the list of trials.
    ends_s, elapsed_s : shape (n_windows,)
        Each window's end, from the start of its recording and of its trial.
    runs, usual : shape (n_windows,)
        As their trials have them.
    thinning, hop_s
        One window in `thinning` was kept, so they lie `hop_s` apart.
    """

    signals_uv: NDArray[np.float32]
    power_uv2: NDArray[np.float64]
    trials: NDArray[np.intp]
    ends_s: NDArray[np.float64]
    elapsed_s: NDArray[np.float64]
    runs: NDArray[np.intp]
    usual: NDArray[np.bool_]
    thinning: int
    hop_s: float

    def where(self, chosen: NDArray[np.bool_]) -> "Windows":
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: each[chosen] for name, each in values.items() if np.ndim(each)})

    def of_trials(self, trials: Sequence[int]) -> "Windows":
        return self.where(np.isin(self.trials, trials))

    def settled(self, labels: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Mark those that end late enough to be scored, and all of a class whose trials are too short."""
        late = self.elapsed_s >= SETTLED_S - SLACK_S
        return late | ~np.isin(labels, labels[late & self.usual])


def design_windowing(recipe: Pipeline, channels: tuple[str, ...], rate_hz: float) -> Windowing:
    bands_hz = [edges for edges in recipe.bands_hz if edges[0] < _NEEDED_HZ or edges[1] < rate_hz / 2]
    least_hz = 2 * max(high_hz for _, high_hz in bands_hz)
    if not least_hz < rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"The recordings are sampled at {rate_hz:g} Hz. "
            f"This pipeline needs over {least_hz:g} Hz, and at most {MAX_RATE_HZ} Hz."
        )
    return Windowing(
        channels=channels,
        rate_hz=rate_hz,
        bands=tuple(design_band(*edges_hz, rate_hz, order=recipe.filter_order) for edges_hz in bands_hz),
        watch_bands=tuple(
            design_band(low_hz, high_hz, rate_hz, order=2)
            for low_hz, high_hz in recipe.watch_bands_hz
            if high_hz < rate_hz / 2
        ),
        window_samples=round(recipe.window_s * rate_hz),
    )


def cut_windows(
    recordings: Sequence[Recording],
    trials: Sequence[Trial],
    windowing: Windowing,
    labelled_s: float | None = None,
) -> Windows:
    """Keep each window whose newest `labelled_s`, or all of it, lies in one trial and after the reaction."""
    labelled_s = labelled_s or windowing.window_s
    thinning = _choose_thinning(trials, windowing, labelled_s)
    signals, powers, owners, ends_s = [], [], [], []
    seen = [0] * len(trials)
    for run, recording in enumerate(recordings):
        members = [index for index, trial in enumerate(trials) if trial.run == run]
        if not members:
            continue
        onsets_s = np.array([trials[index].onset_s for index in members])
        trial_ends_s = np.array([trials[index].end_s for index in members])
        windower = Windower(windowing, recording.info, where=recording.name)
        for end_sample in windower.feed(recording.counts, recording.gaps):
            end_s = end_sample / recording.info.rate_hz
            start_s = end_s - labelled_s
            touched = np.flatnonzero((onsets_s < end_s - SLACK_S) & (trial_ends_s > start_s + SLACK_S))
            if windower.damage or len(touched) != 1:
                continue
            trial = trials[owner := members[touched[0]]]
            if trial.onset_s + REACTION_S <= start_s + SLACK_S and end_s <= trial.end_s + SLACK_S:
                if seen[owner] % thinning == 0:
                    signals.append(windower.window[0].copy())
                    powers.append(windower.power_uv2.copy())
                    owners.append(owner)
                    ends_s.append(end_s)
                seen[owner] += 1
    return Windows(
        signals_uv=np.array(signals),
        power_uv2=np.array(powers),
        trials=np.array(owners, dtype=np.intp),
        ends_s=np.array(ends_s),
        elapsed_s=np.array(ends_s) - [trials[owner].onset_s for owner in owners],
        runs=np.array([trials[owner].run for owner in owners], dtype=np.intp),
        usual=np.array([trials[owner].usual for owner in owners], dtype=np.bool_),
        thinning=thinning,
        hop_s=thinning * windowing.hop_ms / 1000,
    )


def _choose_thinning(trials: Sequence[Trial], windowing: Windowing, labelled_s: float) -> int:
    hop_s = windowing.hop_ms / 1000
    usable_s = sum(max(trial.period.duration_s - REACTION_S - labelled_s, 0) for trial in trials)
    size = usable_s / hop_s * math.prod(windowing.window_shape) * np.float32().nbytes
    most = int(_LONGEST_THINNED_HOP * windowing.window_s / hop_s + SLACK_S)
    thinning = max(1, min(math.ceil(size / _THINNING_FROM_BYTES), most))
    if size / thinning > MAX_WINDOW_BYTES:
        raise InputError(
            f"The trials make {size / thinning / 2**30:.1f} GiB of windows, "
            f"and the limit is {MAX_WINDOW_BYTES >> 30} GiB. "
            "Choose fewer channels with --channels, or give fewer recordings."
        )
    return thinning
