"""Least-squares weights that follow a stream, a block at a time.

Each class holds several independent problems. `inputs` has the shape (n_problems, n_samples, n_inputs),
`errors` (n_problems, n_samples, n_outputs), and `weights` (n_problems, n_inputs, n_outputs).
"""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._cleaning.past import Floats

MEMORY_S = 30.0  # of walking: nothing is forgotten while the wearer stands

_LMS_SETTLING_S = 6.0
_FIRST_S = 1.0
_USUAL_S = 5.0
_MOST_OF_USUAL = 8.0


class Rls:
    """Recursive least squares, kept as the sums of the normal equations and solved afresh.

    The textbook form carries their inverse, which grows without bound along any direction that the inputs do
    not visit. The sums only shrink there, and the ridge then takes the weight to zero.

    Parameters
    ----------
    ridge
        As a share of the inputs' mean power.
    """

    def __init__(self, shape: tuple[int, int, int], ridge: float) -> None:
        n_problems, n_inputs, _ = shape
        self.weights = np.zeros(shape)
        self._inputs = np.zeros((n_problems, n_inputs, n_inputs))
        self._cross = np.zeros(shape)
        self._identity = np.eye(n_inputs)
        self._ridge = ridge
        self._learnt_s = 0.0

    def learn(self, inputs: Floats, errors: Floats, duration_s: float) -> None:
        kept, turned = 1 - duration_s / MEMORY_S, inputs.swapaxes(1, 2)
        block = turned @ inputs
        self._inputs = kept * self._inputs + block
        self._cross = kept * self._cross + block @ self.weights + turned @ errors
        self._learnt_s = kept * self._learnt_s + duration_s
        power = np.einsum("pii->p", self._inputs) / len(self._identity)
        # The first seconds could be fitted exactly, EEG and all, so the ridge starts high.
        ridge = 1 + power * self._ridge * MEMORY_S / self._learnt_s
        self.weights = np.linalg.solve(self._inputs + ridge[:, None, None] * self._identity, self._cross)


class Lms:
    """Least mean squares, with each input's step divided by its power."""

    def __init__(self, shape: tuple[int, int, int]) -> None:
        self.weights = np.zeros(shape)
        self._power = np.zeros((*shape[:2], 1))
        self._learnt_s = 0.0

    def learn(self, inputs: Floats, errors: Floats, duration_s: float) -> None:
        power = np.square(inputs).sum(axis=1)[:, :, np.newaxis]
        self._learnt_s = min(self._learnt_s + duration_s, _LMS_SETTLING_S)
        share = duration_s / self._learnt_s
        self._power += share * (power - self._power)
        # Steps that add up to under 2 cannot diverge, however alike the inputs, or sudden their growth.
        steps = share / (1 + np.maximum(self._power, share * inputs.shape[2] * power))
        self.weights = self.weights + steps * (inputs.swapaxes(1, 2) @ errors)


class Tamer:
    """Clips errors to a few times their usual size, so that a blink or an electrode's pop teaches little."""

    def __init__(self) -> None:
        self._usual = np.ones(1)
        self._learnt_s = 0.0

    def __call__(self, errors: Floats, sound: NDArray[np.bool_], duration_s: float) -> Floats:
        """Both arrays have the shape (n_samples, n_channels). An error that is not `sound` becomes 0."""
        sizes = np.abs(errors)
        if self._learnt_s < _FIRST_S:
            self._usual = np.maximum(self._usual, np.median(sizes, axis=0))
        self._learnt_s = min(self._learnt_s + duration_s, _USUAL_S)
        most = _MOST_OF_USUAL * self._usual
        size = np.where(sound, 1 + np.minimum(sizes, most), self._usual).mean(axis=0)
        self._usual = self._usual + duration_s / self._learnt_s * (size - self._usual)
        tamed: Floats = np.minimum(np.maximum(errors, -most), most) * sound
        return tamed
