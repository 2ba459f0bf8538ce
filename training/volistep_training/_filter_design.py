"""Butterworth band-passes with mains notches, laid out to keep their precision in fixed point."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from volistep_edge._errors import InputError
from volistep_models._spec import MAX_SECTIONS, Band, Section

_ONE = 1 << 30
_NOTCH_QUALITY = 30  # 1.7 Hz wide at 50 Hz
_MAX_GAIN = 1 - 2 / _ONE  # the middle coefficient is twice the gain, and Q2.30 ends just short of 2
_MAX_RESPONSE_ERROR = 0.01

_HIGH_PASS = (1, -2, 1)
_LOW_PASS = (1, 2, 1)
_BAND_PASS = (1, 0, -1)


def design_band(
    low_hz: float, high_hz: float, rate_hz: float, *, order: int = 4, mains_hz: Sequence[float] = (50.0, 60.0)
) -> Band:
    """Design a causal band-pass as Q2.30 biquads.

    Parameters
    ----------
    low_hz, high_hz
        Where the response is 3 dB down.
    order
        As in `scipy.signal.butter`: the band-pass takes this many sections.
    mains_hz
        Frequencies to notch out, each with one more section. Those at or past half the rate are left out.
    """
    name = f"{low_hz:g}-{high_hz:g} Hz"
    if not 0 < low_hz < high_hz < rate_hz / 2 < math.inf:
        raise InputError(
            f"The band {name} does not fit a rate of {rate_hz:g} Hz. "
            f"Choose edges that rise, above 0 and below {rate_hz / 2:g} Hz."
        )
    if not all(frequency_hz > 0 for frequency_hz in mains_hz):
        raise InputError(f"The mains frequencies are {list(mains_hz)} Hz. Each must be above 0.")
    notches = [_notch(frequency_hz, rate_hz) for frequency_hz in mains_hz if frequency_hz < rate_hz / 2]
    if not 1 <= order <= MAX_SECTIONS - len(notches):
        raise InputError(f"The filter order is {order}. Choose one from 1 to {MAX_SECTIONS - len(notches)}.")

    low, high = (math.tan(math.pi * float(edge_hz) / rate_hz) for edge_hz in (low_hz, high_hz))
    with np.errstate(all="ignore"):  # poles that round onto the unit circle end in None
        sections = _band_pass(low, high, order)
    if sections is None or not all(map(_is_stable, sections + notches)):
        raise InputError(
            f"The band {name} cannot be held in 32-bit coefficients at a rate of {rate_hz:g} Hz. "
            "Widen it, move it away from 0 and from half the rate, or record at a lower rate."
        )
    # A notch overshoots on a step, so the section that removes the electrode's offset goes before it.
    return Band(float(low_hz), float(high_hz), (sections[0], *notches, *sections[1:]))


def _band_pass(low: float, high: float, order: int) -> list[Section] | None:
    """Scale and round the sections for pre-warped edges. None if rounding would spoil the response."""
    ideal = _butterworth_sections(low, high, order)
    # The middle of this grid is the centre of the band, where a Butterworth's gain is exactly one.
    passband = 2 * np.arctan(np.geomspace(low, high, 257))
    ideal[:, :3] *= _share_gain(np.abs(_responses(ideal, passband)))[:, np.newaxis]
    if not (np.isfinite(ideal).all() and ideal[:, 0].all()):
        return None
    sections = [_quantise(section) for section in ideal]
    rounded = np.insert(np.array(sections) / _ONE, 3, 1.0, axis=1)
    error = np.abs(_responses(rounded, passband).prod(axis=0) - _responses(ideal, passband).prod(axis=0))
    return sections if error.max() <= _MAX_RESPONSE_ERROR else None


def _butterworth_sections(low: float, high: float, order: int) -> NDArray[np.float64]:
    """Unscaled sections, shape (order, 6), from pre-warped edges; the best damped come first.

    Each pair of prototype poles becomes a high-pass at the lower edge and a low-pass at the upper edge. Both
    are nearly level across the band, so no later section has to win back what an earlier one took away.
    """
    sections = []
    for pole in sorted(signal.buttap(order)[1][: (order + 1) // 2], key=lambda pole: pole.real):
        analog = np.array(sorted(np.roots([1, -pole * (high - low), low * high]), key=abs))
        lower, upper = (1 + analog) / (1 - analog)
        if abs(pole.imag) < 1e-9:
            sections.append([*_BAND_PASS, *np.poly([lower, upper]).real])
        else:
            sections.append([*_HIGH_PASS, *np.poly([lower, lower.conjugate()]).real])
            sections.append([*_LOW_PASS, *np.poly([upper, upper.conjugate()]).real])
    return np.array(sections)


def _responses(sections: NDArray[np.float64], radians: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Each section's own response, shape (n_sections, n_frequencies)."""
    return np.array([signal.freqz(section[:3], section[3:], radians)[1] for section in sections])


def _share_gain(magnitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Give each partial cascade a peak of one in the band, as far as Q2.30 can hold the gains."""
    partial = magnitudes.cumprod(axis=0)
    peaks = partial.max(axis=1)
    gains: NDArray[np.float64] = np.append(1.0, peaks[:-1]) / peaks
    while (gains > _MAX_GAIN).any() and (has_room := gains < _MAX_GAIN).any():
        excess = np.maximum(gains / _MAX_GAIN, 1).prod()
        gains = np.where(has_room, gains * excess ** (1 / has_room.sum()), _MAX_GAIN)
    return gains


def _quantise(section: NDArray[np.float64]) -> Section:
    """Round the gain once, not each coefficient, so that the zeros stay exactly at 0 Hz and half the rate."""
    gain, a1, a2 = (round(float(section[index]) * _ONE) for index in (0, 4, 5))
    return gain, gain * round(section[1] / section[0]), gain * round(section[2] / section[0]), a1, a2


def _notch(frequency_hz: float, rate_hz: float) -> Section:
    numerator, denominator = signal.iirnotch(frequency_hz, _NOTCH_QUALITY, fs=rate_hz)
    b0, b1, b2, a1, a2 = (round(float(value) * _ONE) for value in (*numerator, *denominator[1:]))
    return b0, b1, b2, a1, a2


def _is_stable(section: Section) -> bool:
    a1, a2 = section[3:]
    return abs(a2) < _ONE and abs(a1) < _ONE + a2
