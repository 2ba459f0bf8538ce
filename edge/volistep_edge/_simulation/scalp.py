"""Electrodes on a spherical head, and how far a source reaches over it."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import standard_name
from volistep_edge._errors import InputError
from volistep_edge._printable import printable

_STEP = np.pi / 10  # a tenth of the way from nasion to inion
_RING_STEPS = 4  # from Cz to the ring through Fpz, T7 and Oz
_STEPS_FORWARD = {"N": 5, "Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0}
_STEPS_FORWARD |= {"CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5}
_BY_THE_EARS = {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}
_NAME = re.compile(rf"({'|'.join(_STEPS_FORWARD)})(z|10|[1-9])")


def positions(channels: Sequence[str]) -> NDArray[np.float64]:
    """Return unit vectors, of shape (n_channels, 3): x to the right, y to the nose, z through Cz."""
    return on_sphere(np.array([_seen_from_above(channel) for channel in channels]) * _STEP)


def on_sphere(flat: NDArray[np.float64]) -> NDArray[np.float64]:
    """Wrap points of shape (n_points, 2), in radians from Cz, round the head."""
    from_vertex = np.linalg.norm(flat, axis=1)
    return np.column_stack([flat * np.sinc(from_vertex / np.pi)[:, None], np.cos(from_vertex)])


def spread(
    sources: NDArray[np.float64], electrodes: NDArray[np.float64], width: float
) -> NDArray[np.float64]:
    """Volume conduction, of shape (n_sources, n_electrodes): 1 over a source, 0.35 at `width` radians."""
    angles = np.arccos(np.clip(sources @ electrodes.T, -1, 1))
    gains: NDArray[np.float64] = (1 + (angles / width) ** 2) ** -1.5
    return gains


def _seen_from_above(channel: str) -> tuple[float, float]:
    name = standard_name(channel)
    match = _NAME.fullmatch(_BY_THE_EARS.get(name, name))
    if match is None:
        raise InputError(
            f"The simulated wearer has no electrode '{printable(channel)}'. Use 10-10 names, such as Cz."
        )
    forward = _STEPS_FORWARD[match[1]]
    if match[2] == "z":
        return 0.0, forward
    number = int(match[2])
    side = -1 if number % 2 else 1
    column = (number + 1) // 2
    # Each row meets the ring one step further round it. Fp1 and O1 are on the ring, and I1 is below it.
    bearing = (5 - np.clip(forward, -_RING_STEPS, _RING_STEPS)) * _STEP
    radius = max(_RING_STEPS, abs(forward), column)
    share = 1.0 if abs(forward) >= _RING_STEPS else min(1.0, column / _RING_STEPS)
    return side * share * radius * np.sin(bearing), share * radius * np.cos(bearing) + (1 - share) * forward
