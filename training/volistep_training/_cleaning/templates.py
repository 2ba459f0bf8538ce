"""The time-warped template of the ten strides on either side (Gwin et al. 2010)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._cleaning.past import Floats
from volistep_training._cleaning.strides import Bout

_STRIDES_EACH_SIDE = 10
_FEWEST_STRIDES = 3
_MOST_VIGOUR = 1.5
_MOST_DEVIATIONS = 4.0  # median ones


def stride_template(signal: Floats, bouts: Sequence[Bout], sound: NDArray[np.bool_], points: int) -> Floats:
    """Return what the neighbouring strides show at each sample, and 0 outside the bouts.

    A step is left out of its own template, which therefore holds none of its EEG.

    Parameters
    ----------
    signal : shape (n_samples, n_channels)
    sound : shape (n_steps,)
        The steps of all bouts that may enter a template.
    points
        How finely a step is drawn.
    """
    warped = [bout.warp(signal, points) for bout in bouts]
    steps, feet = np.concatenate(warped), _tell_feet(bouts, warped)
    templates = np.zeros_like(steps)
    for foot in (0, 1):
        members = np.flatnonzero(sound & (feet == foot))
        for step in np.flatnonzero(feet == foot):
            earlier, later = members[members < step], members[members > step]
            near = np.concatenate([earlier[-_STRIDES_EACH_SIDE:], later[:_STRIDES_EACH_SIDE]])
            if len(near) >= _FEWEST_STRIDES:
                templates[step] = _robust_mean(steps[near])
    # Steps differ in vigour. One factor for all channels is too little freedom to take the step's own EEG.
    fits = (templates * steps).sum(axis=(1, 2)) / (1 + np.square(templates).sum(axis=(1, 2)))
    middles = np.arange(len(steps)) + 0.5
    vigour = np.interp(np.arange(len(steps) * points) / points, middles, np.clip(fits, 0, _MOST_VIGOUR))
    templates *= vigour.reshape(-1, points, 1)
    template = np.zeros_like(signal)
    for bout, of_bout in zip(
        bouts, np.split(templates, np.cumsum([len(each) for each in warped])), strict=False
    ):
        template[bout.samples] = bout.unwarp(of_bout)
    return template


def _robust_mean(steps: Floats) -> Floats:
    """An electrode's pop in one stride must not come back in twenty."""
    middle = np.median(steps, axis=0)
    most = _MOST_DEVIATIONS * np.median(np.abs(steps - middle), axis=(0, 1))
    mean: Floats = middle + np.clip(steps - middle, -most, most).mean(axis=0)
    return mean


def _tell_feet(bouts: Sequence[Bout], warped: Sequence[Floats]) -> NDArray[np.intp]:
    """Unnamed feet alternate, starting with whichever makes a run's asymmetry like that of those before."""
    feet, known = [], np.zeros(warped[0].shape[1:])
    for bout, steps in zip(bouts, warped, strict=True):
        for run in bout.runs():
            sides = run % 2 if bout.feet is None else bout.feet[run]
            asymmetry = np.tensordot(sides - sides.mean(), steps[run], axes=1)
            if bout.feet is None and np.vdot(asymmetry, known) < 0:
                sides, asymmetry = 1 - sides, -asymmetry
            known += asymmetry
            feet.append(sides)
    return np.concatenate(feet)
