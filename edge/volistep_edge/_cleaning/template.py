"""The template of past strides, as it is or through an adaptive filter. Each plans one tick ahead."""

from collections.abc import Sequence

import numpy as np

from volistep_edge._cleaning.adapting import Lms, Rls, Tamer
from volistep_edge._cleaning.past import Floats, Past
from volistep_edge._cleaning.steps import PastSteps

_HALF_WIDTHS_S = (0.012, 0.03, 0.07)  # of the means that split the template into bands
_TICKS_A_LESSON = 6
_CHANGE_S = 0.1
_RIDGE = 0.001
_MOST_WEIGHT = 2.0


class _Fader:
    """Joins plans of two ticks each, so that a change of steps makes no click."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.silence = np.zeros((2 * shape[0], *shape[1:]))
        self._tail = self.silence[: shape[0]]
        self._rising = ((np.arange(shape[0]) + 1) / shape[0]).reshape(-1, *[1] * (len(shape) - 1))

    def __call__(self, plan: Floats) -> Floats:
        size = len(self._tail)
        joined: Floats = self._tail + self._rising * (plan[:size] - self._tail)
        self._tail = plan[size:]
        return joined


class PastTemplate:
    def __init__(self, past: Past, tick_samples: int) -> None:
        self._past = past
        self._steps = PastSteps(past, 0, 2 * tick_samples)
        self._fade = _Fader((tick_samples, past.n_channels))
        self._plan, self._planned_at = np.zeros((tick_samples, past.n_channels)), 0

    def estimate(self, start: int, stop: int) -> Floats:
        return self._plan[start - self._planned_at : stop - self._planned_at]

    def advance(self, strikes: Sequence[int], *, walking: bool) -> None:
        self._steps.remember(strikes)
        template = self._steps.recall() if walking else None
        self._plan = self._fade(self._fade.silence if template is None else template)
        self._planned_at = self._past.samples


class FilteredTemplate:
    """Each channel weighs four bands of its template, and the template's slope, which shifts it in time.

    A band in which the template holds only old EEG gets a weight near zero.
    """

    def __init__(self, past: Past, tick_samples: int, *, recursive: bool) -> None:
        self._past, self._tick_samples = past, tick_samples
        self._half_widths = [max(1, round(width_s * past.rate_hz)) for width_s in _HALF_WIDTHS_S]
        self._margin = self._half_widths[-1] + 1
        self._steps = PastSteps(past, self._margin, 2 * tick_samples + self._margin)
        shape = (past.n_channels, len(_HALF_WIDTHS_S) + 2, 1)
        self._filter = Rls(shape, _RIDGE) if recursive else Lms(shape)
        self._weights = np.zeros(shape[:2])
        self._tame = Tamer()
        self._fade = _Fader((tick_samples, *shape[:2]))
        self._lesson: list[Floats] = []
        self._plan, self._planned_at = np.zeros((tick_samples, past.n_channels)), 0

    def estimate(self, start: int, stop: int) -> Floats:
        return self._plan[start - self._planned_at : stop - self._planned_at]

    def advance(self, strikes: Sequence[int], *, walking: bool) -> None:
        self._steps.remember(strikes)
        if len(self._lesson) == _TICKS_A_LESSON:
            self._learn(np.concatenate(self._lesson))
            self._lesson.clear()
        template = self._steps.recall() if walking else None
        inputs = self._fade(self._fade.silence if template is None else self._split(template))
        if template is None:
            self._lesson.clear()
        else:
            self._lesson.append(inputs)
        self._plan, self._planned_at = (inputs * self._weights).sum(axis=2), self._past.samples

    def _split(self, template: Floats) -> Floats:
        """Return the filter's inputs, of shape (2 * tick_samples, n_channels, n_inputs)."""
        first, last = self._margin, len(template) - self._margin
        sums = np.cumsum(template, axis=0)
        inputs = np.empty_like(self._fade.silence)
        finer = template[first:last]
        for band, half in enumerate(self._half_widths):
            mean = (sums[first + half : last + half] - sums[first - half - 1 : last - half - 1]) / (
                2 * half + 1
            )
            inputs[:, :, band], finer = finer - mean, mean
        half = self._half_widths[0]
        inputs[:, :, -2] = finer
        inputs[:, :, -1] = template[first + half : last + half] - template[first - half : last - half]
        return inputs

    def _learn(self, inputs: Floats) -> None:
        past = self._past
        lag, duration_s = round(_CHANGE_S * past.rate_hz), len(inputs) / past.rate_hz
        changes, sound = past.changes(past.samples - len(inputs) + lag, past.samples, lag)
        inputs = (inputs[lag:] - inputs[:-lag]) * sound[:, :, np.newaxis]
        errors = self._tame(changes - (inputs * self._filter.weights[:, :, 0]).sum(axis=2), sound, duration_s)
        self._filter.learn(inputs.swapaxes(0, 1), errors.T[:, :, np.newaxis], duration_s)
        self._weights = np.clip(self._filter.weights[:, :, 0], -_MOST_WEIGHT, _MOST_WEIGHT)
