"""Makes today's rest look like the rest that a model knows, from the past alone and within bounds.

The correction is learnt from the stream's first seconds and then frozen, so imagery cannot wear it away.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.decision import log_odds
from volistep_edge._decoding.matrices import covariances_of, map_eigenvalues, whiten
from volistep_edge._errors import InputError
from volistep_models._file import ModelFile
from volistep_models._spec import ModelSpec

_FOLLOWING_S = 30.0  # the time constant with which the odds at rest are followed after the baseline
_LEAST_POWER = 1e-12


def recentred(model: ModelFile) -> ModelFile:
    """Return the model with its recentring switched on, and with the thresholds that go with that."""
    spec = model.spec
    if spec.recentring is None:
        raise InputError(f"The model {model.name} knows no rest to recentre on. Train one with idle trials.")
    threshold = spec.recentring.start_above
    rule = replace(spec.rule, start_above=threshold, stop_below=threshold)
    if rule.step_above:
        raised = log_odds(rule.step_above) + log_odds(threshold) - log_odds(spec.rule.start_above)
        rule = replace(rule, step_above=1 / (1 + math.exp(-raised)))
    return replace(model, spec=replace(spec, rule=rule, recentring=replace(spec.recentring, active=True)))


class Recentrer:
    """For each window, call `recentre`, decode `window`, and pass the result through `level`.

    Parameters
    ----------
    measured : shape (1, n_bands, n_channels, window_samples)
        The array that the caller refills.

    Attributes
    ----------
    window
        The same, corrected.
    """

    def __init__(self, spec: ModelSpec, measured: NDArray[np.float32]) -> None:
        assert spec.recentring is not None
        self._settings = settings = spec.recentring
        self._measured = measured
        self.window = np.zeros_like(measured)
        self._whitening = np.array(settings.whitening)
        self._colouring = np.linalg.pinv(self._whitening)
        n_bands, rank, n_channels = self._whitening.shape
        self._correction = np.tile(np.eye(n_channels, dtype=np.float32), (n_bands, 1, 1))
        self._sum = np.zeros((n_bands, rank, rank))
        self._count = 0
        hop_s = spec.windowing.hop_ms / 1000
        self._needed = max(1, round((settings.baseline_s - spec.windowing.window_s) / hop_s) + 1)

        self._idle = spec.classes.index("idle")
        self._rest_log_odds = log_odds(settings.rest_probability)
        self._headroom = log_odds(spec.rule.stop_below) - self._rest_log_odds
        self._following_share = hop_s / _FOLLOWING_S
        self._shift = self._baseline_shift = 0.0

    def recentre(self, *, sound: bool) -> bool:
        """Bring `window` up to date, and return whether the baseline is still being taken."""
        settling = self._count < self._needed
        if settling and sound:
            self._count += 1
            self._sum += whiten(covariances_of(self._measured[0]), self._whitening)
            change = map_eigenvalues(self._sum / self._count, lambda powers: self._gains(powers) - 1)
            self._correction[:] = np.eye(self._measured.shape[2]) + self._colouring @ change @ self._whitening
        np.matmul(self._correction, self._measured, out=self.window)
        return settling

    def level(self, probabilities: list[float], doubt: str) -> list[float]:
        """Shift the odds of moving by what they have been at rest."""
        largest = self._settings.largest_shift
        if not largest:
            return probabilities
        odds = list(probabilities)
        odds[self._idle] *= math.exp(min(max(self._shift, -largest), largest))
        total = sum(odds)
        excess = -log_odds(probabilities[self._idle]) - self._rest_log_odds - self._shift
        if doubt == "settling":
            self._shift = self._baseline_shift = self._shift + excess / self._count
        elif not doubt and excess < self._headroom:  # never what may be imagery
            self._shift += max(excess, -self._headroom) * self._following_share
            lowest, highest = self._baseline_shift - largest / 2, self._baseline_shift + largest / 2
            self._shift = min(max(self._shift, lowest), highest)
        return [each / total for each in odds]

    def _gains(self, powers: NDArray[np.float64]) -> NDArray[np.float64]:
        changes = np.log(np.maximum(powers, _LEAST_POWER))
        sizes = np.abs(changes) - math.log(self._settings.ignored_ratio)
        undone = np.sign(changes) * sizes.clip(0, math.log(self._settings.largest_ratio))
        gains: NDArray[np.float64] = np.exp(-undone / 2)
        return gains
