"""Puts a pipeline's estimators together, with what they need beyond the wearer's windows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from volistep_edge._decoding.matrices import covariances_of
from volistep_edge._errors import InputError
from volistep_edge._printable import listed
from volistep_edge._recordings.event_map import labelled_periods_of_each
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import Windowing
from volistep_training._estimators.borrowing import Others
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._estimators.covariance import batches
from volistep_training._estimators.ica import Cleaned, Cleaning, fit_cleaning
from volistep_training._filter_design import design_band
from volistep_training._fitting.pipelines import Pipeline, Setting
from volistep_training._fitting.windows import Trial, Windows, cut_windows

_ICA_BAND_HZ = (1.0, 45.0)  # blinks lie below the decoded bands, and muscle above
_ICA_WINDOW_S = 1.0
_HIGHEST_SHARE_OF_RATE = 0.45


class ArtefactRemoval:
    """Fits ICA to chosen trials. It reads a wide band of its own, which the model need not carry."""

    def __init__(
        self, recordings: Sequence[Recording], trials: Sequence[Trial], windowing: Windowing
    ) -> None:
        low_hz, high_hz = _ICA_BAND_HZ
        rate_hz = windowing.rate_hz
        band = design_band(low_hz, min(high_hz, _HIGHEST_SHARE_OF_RATE * rate_hz), rate_hz)
        n_samples = min(round(_ICA_WINDOW_S * rate_hz), windowing.window_samples)
        self._windowing = replace(windowing, bands=(band,), watch_bands=(), window_samples=n_samples)
        self._windows = cut_windows(recordings, trials, self._windowing)
        self._fitted: dict[tuple[int, ...], Cleaning] = {}

    def fit(self, windows: Windows) -> Cleaning:
        """Read only the trials that `windows` come from."""
        trials = tuple(np.unique(windows.trials).tolist())
        if trials not in self._fitted:
            windowing = self._windowing
            apart = round(windowing.window_s * 1000 / windowing.hop_ms)
            signals_uv = self._windows.signals_uv[np.isin(self._windows.trials, trials)][::apart, 0]
            self._fitted[trials] = fit_cleaning(signals_uv, windowing.channels, windowing.rate_hz)
        return self._fitted[trials]

    def describe(self, windows: Windows) -> dict[str, Any]:
        cleaning = self.fit(windows)
        removed = [{"kind": kind, "channel": channel} for kind, channel in cleaning.removed]
        return {"components": cleaning.components, "removed": removed}


def assemble(recipe: Pipeline, setting: Setting, cleaning: Cleaning | None = None) -> CalibratedDecoder:
    """Return a decoder that is not fitted yet."""
    if cleaning is None or not cleaning.removed:
        return CalibratedDecoder(recipe.features(setting), recipe.classifier(setting))
    if setting.others is not None:
        cleaned = cleaning.matrix @ setting.others.covariances @ cleaning.matrix.T
        setting = replace(setting, others=replace(setting.others, covariances=cleaned))
    return CalibratedDecoder(Cleaned(cleaning.matrix, recipe.features(setting)), recipe.classifier(setting))


def summarise_others(
    recordings: Sequence[Recording],
    event_map: Mapping[str, str] | None,
    classes: Sequence[str],
    windowing: Windowing,
) -> Others | None:
    """Reduce other people's recordings to class covariances, one recording in memory at a time."""
    if not recordings:
        return None
    n_bands, n_channels, _ = windowing.window_shape
    means = np.zeros((len(recordings), n_bands, len(classes), n_channels, n_channels))
    counts = np.zeros((len(recordings), len(classes)), dtype=np.intp)
    for run, periods in enumerate(labelled_periods_of_each(recordings, event_map)):
        trials = [Trial(0, period) for period in periods if period.label in classes]
        windows = cut_windows([recordings[run]], trials, windowing)
        if not len(windows.trials):
            raise InputError(
                f"{recordings[run].name} has no undamaged trial on the wearer's channels. "
                "Leave it out of --others."
            )
        labels = np.array([classes.index(trial.period.label) for trial in trials])[windows.trials]
        counts[run] = np.bincount(labels, minlength=len(classes))
        present = np.flatnonzero(counts[run])
        for band, of_band in enumerate(means[run]):
            for label in present:
                for batch in batches(windows.signals_uv[labels == label, band]):
                    of_band[label] += covariances_of(batch).sum(axis=0) / counts[run, label]
            # Skulls and amplifiers differ in scale, and the loudest person must not outweigh the rest.
            of_band /= np.trace(of_band[present].mean(axis=0))
    if missing := [name for name, total in zip(classes, counts.sum(axis=0), strict=True) if not total]:
        raise InputError(
            f"The other people's recordings have no usable trial of {listed(missing)}. "
            "Give --others recordings of the same task as the wearer's."
        )
    return Others(means, counts)
