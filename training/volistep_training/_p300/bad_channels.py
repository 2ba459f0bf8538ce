"""Channels that are too loud, too spiky, or unlike their neighbours."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._simulation.scalp import positions

HIGHEST_DEVIATION_UV = 1000.0
HIGHEST_KURTOSIS_SDS = 5.0
LOWEST_CORRELATION = 0.4

_LEAST_CHANNELS_FOR_KURTOSIS = 8
_NEIGHBOUR_RADIANS = 1.0  # from Fz to C3, but not from AF7 to TP9
_LEAST_NEIGHBOURS = 2  # of two channels that disagree, either may be the bad one
_MOST_ODD_SHARE = 0.25

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class ChannelFindings:
    """Reasons by channel. The `suspect` are too many to be the odd ones out, and are kept."""

    bad: dict[str, str]
    suspect: dict[str, str]


def find_bad_channels(epochs_uv: NDArray[np.float32], channels: Sequence[str]) -> ChannelFindings:
    """`epochs_uv`, of shape (n_epochs, n_channels, n_samples), are band-passed and not referenced anew."""
    moments = np.array([_moments(epochs_uv[:, column]) for column in range(len(channels))])
    deviations_uv, kurtoses = moments.T
    bad = {
        name: f"a deviation of {deviation_uv:,.0f} µV"
        for name, deviation_uv in zip(channels, deviations_uv, strict=True)
        if deviation_uv > HIGHEST_DEVIATION_UV
    }
    rest = [column for column, name in enumerate(channels) if name not in bad]
    names = [channels[column] for column in rest]
    odd = _uncorrelated(epochs_uv[:, rest], names) | _spiky(kurtoses[rest], names)
    if len(odd) > max(1, _MOST_ODD_SHARE * len(rest)):
        return ChannelFindings(bad, odd)
    return ChannelFindings(bad | odd, {})


def _moments(signal_uv: NDArray[np.float32]) -> tuple[float, float]:
    squares = np.square(signal_uv - signal_uv.mean(dtype=np.float64), dtype=np.float64)
    variance = squares.mean()
    return np.sqrt(variance), np.square(squares).mean() / variance**2 if variance else 0.0


def _spiky(kurtoses: Floats, channels: Sequence[str]) -> dict[str, str]:
    """Each is compared with the others alone: among fewer than 27, none can lie five deviations from all."""
    if len(channels) < _LEAST_CHANNELS_FOR_KURTOSIS:
        return {}
    found = {}
    for column, name in enumerate(channels):
        others = np.delete(kurtoses, column)
        # A few channels may agree closely by luck, and blinks alone would then condemn the frontal one.
        if kurtoses[column] > others.mean() + HIGHEST_KURTOSIS_SDS * max(others.std(), others.mean()):
            found[name] = f"a kurtosis of {kurtoses[column]:.0f}, against {others.mean():.0f} elsewhere"
    return found


def _uncorrelated(epochs_uv: NDArray[np.float32], channels: Sequence[str]) -> dict[str, str]:
    centred = epochs_uv - epochs_uv.mean(axis=2, keepdims=True)
    centred /= np.maximum(np.linalg.norm(centred, axis=2, keepdims=True), 1e-12)
    # The median over epochs, so that one shared jolt cannot vouch for a loose electrode.
    correlations = np.abs(np.median(centred @ centred.swapaxes(1, 2), axis=0))
    return {
        name: f"a correlation of only {best:.3f} with its neighbours"
        for name, row, near in zip(channels, correlations, _neighbours(channels), strict=True)
        if near.sum() >= _LEAST_NEIGHBOURS and (best := row[near].max()) < LOWEST_CORRELATION
    }


def _neighbours(channels: Sequence[str]) -> NDArray[np.bool_]:
    places = np.zeros((len(channels), 3))
    for place, name in zip(places, channels, strict=True):
        with contextlib.suppress(InputError):  # a channel without a 10-10 name is near to none
            place[:] = positions([name])[0]
    near: NDArray[np.bool_] = places @ places.T > np.cos(_NEIGHBOUR_RADIANS)
    np.fill_diagonal(near, val=False)
    return near
