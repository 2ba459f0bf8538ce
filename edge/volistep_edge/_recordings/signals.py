"""Which of a file's signals are EEG, and in what unit."""

import re

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import is_electrode
from volistep_edge._errors import InputError

_MICROVOLTS_PER_PREFIX = {
    **dict.fromkeys(("u", "micro", "\N{GREEK SMALL LETTER MU}"), 1.0),
    **dict.fromkeys(("m", "milli"), 1e3),
    **dict.fromkeys(("n", "nano"), 1e-3),
    "": 1e6,
}
_VOLTAGE = re.compile(r"(.*?)\s*v(?:olts?)?")
_OTHER_SIGNAL = re.compile(
    r"[hvlr]?(?:eog|emg)[a-z]?|e[ck]g[a-z]{0,2}|[lr]oc|erg|m[ce]g|chin|gsr|eda|ppg|pleth|pulse|hr|sao|spo"
    r"|resp[a-z]*|temp[a-z]*|(?:air)?flow|snore|thorax|chest|abd[a-z]*|light|sound|photic|ergo|aux|dc|misc"
    r"|acc[a-z]*|gyr[a-z]*|mag[a-z]*|quat[a-z]*|analog|digital|status|trig[a-z]*|sti|stim[a-z]*|events?"
    r"|mark[a-z]*|mkr|sync|annotations?|counter|cnt|sample|packet|index|time[a-z]*|batt?|battery|valid[a-z]*"
    r"|interpolated|cq|imp|impedance"
)
# The usual step from one sample to the next is 0.1 to 1,000 µV, the latter with heavy mains.
_PLAUSIBLE_STEP_UV = (1e-3, 1e5)
_JUDGED_SAMPLES = 10_000


def microvolts_per_unit(unit: str) -> float | None:
    """Return None for anything but a voltage."""
    match = _VOLTAGE.fullmatch(unit.strip().casefold())  # which also turns the micro sign into mu
    return _MICROVOLTS_PER_PREFIX.get(match[1]) if match else None


def may_be_eeg(label: str) -> bool:
    """False for a label that names another kind of signal. Placeholders such as `Ch1` may be EEG."""
    words = re.findall(r"[a-z]+", label.casefold())
    return is_electrode(label) or not any(_OTHER_SIGNAL.fullmatch(word) for word in words)


def require_plausible_scale(
    counts: NDArray[np.int32], microvolts_per_count: NDArray[np.float64], name: str
) -> None:
    """Refuse counts, of shape (n_samples, n_channels), whose unit must be wrong. Offsets play no part."""
    steps_uv = np.abs(np.diff(counts[:_JUDGED_SAMPLES], axis=0)) * microvolts_per_count
    moving = steps_uv[steps_uv > 0]
    if moving.size and not _PLAUSIBLE_STEP_UV[0] <= (usual := np.median(moving)) <= _PLAUSIBLE_STEP_UV[1]:
        raise InputError(
            f"{name} moves by {usual:.2g} µV from one sample to the next, which EEG does not. "
            "If it is EEG, export it again with the right unit."
        )
