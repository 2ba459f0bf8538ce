"""Predicts each electrode's artefact from the accelerometer's last half second."""

from collections.abc import Sequence

import numpy as np

from volistep_edge._cleaning.adapting import Rls, Tamer
from volistep_edge._cleaning.past import Floats, Past

_TICKS_A_LESSON = 6
# Weights fitted up to the present would follow a rhythm's phase, and notch it out like an artefact.
_LESSON_AGE_S = 0.75
_CHANGE_S = 0.12
_RIDGE = 0.01
_TRUST_S = 10.0
# Whole-numbered weights: 78 products of up to 18 and 28 bits add up exactly, in whatever order BLAS likes.
_WEIGHT_ONE, _MOST_WEIGHT = 2.0**16, 2.0**28


class AccelerometerCanceller:
    """A channel's weights count only as far as they have predicted EEG that they had not yet seen."""

    def __init__(self, past: Past, tick_samples: int) -> None:
        self._past, self._tick_samples = past, tick_samples
        self._lesson_samples = _TICKS_A_LESSON * tick_samples
        n_inputs = 6 * past.n_ages
        self._rls, self._tame = Rls((1, n_inputs, past.n_channels), _RIDGE), Tamer()
        self._foreseen, self._claimed = np.zeros((2, past.n_channels))
        self._weights = np.zeros((2, n_inputs, past.n_channels))  # fading from the first to the second
        self._taught_at = -self._lesson_samples

    def estimate(self, start: int, stop: int) -> Floats:
        samples = np.arange(start, stop)
        old, new = self._past.movement(samples).reshape(len(samples), -1) @ self._weights
        share = np.minimum((samples + 1 - self._taught_at) / self._lesson_samples, 1)[:, np.newaxis]
        estimate: Floats = (old + share * (new - old)) / _WEIGHT_ONE
        return estimate

    def advance(self, strikes: Sequence[int], *, walking: bool) -> None:
        past = self._past
        if not walking or past.samples < self._taught_at + self._lesson_samples:
            return
        self._taught_at = past.samples
        stop = past.samples - round(_LESSON_AGE_S * past.rate_hz)
        start, lag = stop - self._lesson_samples, round(_CHANGE_S * past.rate_hz)
        duration_s = self._lesson_samples / past.rate_hz
        changes, sound = past.changes(start, stop, lag)
        movement = past.movement(np.arange(start - lag, stop)).reshape(stop - start + lag, -1)
        inputs = (movement[lag:] - movement[:-lag]) * sound.any(axis=1, keepdims=True)
        predicted = inputs @ self._rls.weights[0]
        errors = self._tame(changes - predicted, sound, duration_s)
        kept = 1 - duration_s / _TRUST_S
        self._foreseen = kept * self._foreseen + (predicted * (predicted + errors) * sound).sum(axis=0)
        self._claimed = kept * self._claimed + (predicted * predicted * sound).sum(axis=0)
        trust = np.clip(self._foreseen / (1 + self._claimed), 0, 1)
        self._rls.learn(inputs[np.newaxis], errors[np.newaxis], duration_s)
        self._weights[0] = self._weights[1]
        weights = np.rint(self._rls.weights[0] * trust * _WEIGHT_ONE)
        self._weights[1] = np.clip(weights, -_MOST_WEIGHT, _MOST_WEIGHT)
