"""A head-worn accelerometer, where a recording has one."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_GRAVITY_M_S2 = 9.80665
_AXIS = re.compile(r"(?:acc(?:el[a-z]*)?(?:channel)?|a(?=[xyz]))([xyz0-3])")
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3, **dict.fromkeys(("m/s2", "m/s^2", "m/s²"), 1 / _GRAVITY_M_S2)}
_JUDGED_SAMPLES = 5000


def find_accelerometer(labels: Sequence[str]) -> list[int] | None:
    """Return the indices of X, Y and Z, among labels such as `Accel X` or `Accel Channel 0`."""
    axes: dict[str, int] = {}
    for index, label in enumerate(labels):
        if match := _AXIS.fullmatch(re.sub(r"[\W_]", "", label.casefold())):
            axes.setdefault(match[1], index)
    return next(
        ([axes[axis] for axis in names] for names in ("xyz", "012", "123") if {*names} <= {*axes}), None
    )


def to_g(readings: NDArray[np.float32], unit: str = "") -> NDArray[np.float32] | None:
    """Return readings, of shape (n_samples, 3), in g, or None if they are not an accelerometer's.

    Gravity tells a unit that is not stated. A row of blanks or zeros is no reading, and holds the last.
    """
    is_reading = np.isfinite(readings).all(axis=1) & readings.any(axis=1)
    if not is_reading.any():
        return None
    if (factor := _G_PER_UNIT.get(unit.casefold())) is None:
        first = readings[np.flatnonzero(is_reading)[:_JUDGED_SAMPLES]].astype(np.float64)
        size = np.median(np.linalg.norm(first, axis=1))
        if (factor := next((each for each in _G_PER_UNIT.values() if 0.4 < size * each < 1.6), None)) is None:
            return None
    latest = np.maximum.accumulate(np.where(is_reading, np.arange(len(readings)), is_reading.argmax()))
    held: NDArray[np.float32] = readings[latest] * np.float32(factor)
    return held
