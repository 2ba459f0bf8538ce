"""Which channels a model reads, and at what rate."""

import logging
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import find_channels, standard_name
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import MAX_CHANNELS

MOTOR_SET = "motor"
REGIONS = {
    "frontal": re.compile(r"(Fp|AFp|AFF?|F)(z|\d+h?)"),
    "central": re.compile(r"(FCC?|C|C?CP)(z|[1-6]h?)"),
    "posterior": re.compile(r"(P|PPO|POO?|OI?|I)(z|\d+h?)"),
}

_PIECE_S = 0.5
_MOST_DEAD_SHARE = 0.5

_log = logging.getLogger(__name__)


def in_region(channels: Sequence[str], region: str) -> list[str]:
    return [name for name in channels if REGIONS[region].fullmatch(standard_name(name))]


def choose_rate_hz(recordings: Sequence[Recording]) -> float:
    """The lowest, which holds only what every recording has. The others are resampled to it."""
    if not recordings:
        raise InputError("There is no recording to train on. Give one or more.")
    return min(recording.info.rate_hz for recording in recordings)


def choose_channels(recordings: Sequence[Recording], wanted: Sequence[str] | None) -> tuple[str, ...]:
    """Return the `wanted` channels, or all of the first recording's, without those that are dead.

    The runtime doubts every window with a flat or railed channel, so a model that read one could never arm.
    """
    first = recordings[0]
    names = first.info.channels
    if wanted is not None and [name.casefold() for name in wanted] == [MOTOR_SET]:
        if not (names := tuple(in_region(names, "central"))):
            raise InputError(
                f"{first.name} has no channel over the motor cortex, such as C3, Cz or C4. "
                f"Choose from {listed(first.info.channels)}."
            )
    elif wanted is not None:
        names = tuple(names[column] for column in find_channels(wanted, names, where=first.name))
    if len(names) > MAX_CHANNELS:
        raise InputError(
            f"A model reads at most {MAX_CHANNELS} channels, not {len(names)}. Choose some with --channels."
        )
    dead_in: dict[str, str] = {}
    for recording in recordings:
        dead = _find_dead(recording, find_channels(names, recording.info.channels, where=recording.name))
        for column in np.flatnonzero(dead):
            dead_in.setdefault(names[column], recording.name)
        if len(dead_in) == len(names):
            raise InputError(
                f"No channel is left once those that are flat or railed in {recording.name} are set aside. "
                "Check the electrodes and record again, or leave that recording out."
            )
    for name, where in dead_in.items():
        _log.warning("%s is flat or railed for most of %s, so it is left out.", printable(name), where)
    return tuple(name for name in names if name not in dead_in)


def _find_dead(recording: Recording, columns: Sequence[int]) -> NDArray[np.bool_]:
    counts = recording.counts[:, columns][~recording.gaps]
    size = max(2, round(_PIECE_S * recording.info.rate_hz))
    if len(counts) < size:
        return np.zeros(len(columns), dtype=np.bool_)
    pieces = counts[: len(counts) // size * size].reshape(-1, size, len(columns))
    lowest, highest = pieces.min(axis=1), pieces.max(axis=1)
    low_rail, high_rail = recording.info.rails[:, columns]
    bad = (lowest == highest) | (lowest <= low_rail) | (highest >= high_rail)
    dead: NDArray[np.bool_] = bad.mean(axis=0) > _MOST_DEAD_SHARE
    return dead
