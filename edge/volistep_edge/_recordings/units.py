"""The unit of a recording's EEG, checked against its amplitude."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._recordings.request import Request

_MICROVOLTS_PER_PREFIX = {
    **dict.fromkeys(("u", "micro", "\N{GREEK SMALL LETTER MU}"), 1.0),
    **dict.fromkeys(("m", "milli"), 1e3),
    **dict.fromkeys(("n", "nano"), 1e-3),
    "": 1e6,
}
_VOLTAGE = re.compile(r"(.*?)\s*v(?:olts?)?")
_UNSTATED_UNITS = {"µV": 1.0, "mV": 1e3, "V": 1e6}

# This band leaves out offsets, drift and mains. Scalp EEG has an RMS of 2 to 50 µV in it.
_BAND_HZ = (4, 35)
# Each range but the last spans less than 1,000-fold, so at most one unit can fit it.
_USUAL_UV = (0.5, 200.0)
_OVERRULING_UV = (1.0, 150.0)
_POSSIBLE_UV = (0.15, 2000.0)
_TONAL_FLATNESS = 0.003  # of the median to the mean power in the band
# Only the start is judged, so that later samples cannot change how earlier ones are read.
_JUDGED_S = 20
_SEARCHED_S = 600


class _Amplitude(NamedTuple):
    """Medians over seconds and channels. `size` is the RMS in the band, and `spread` at all frequencies."""

    size: float
    spread: float
    flatness: float
    size_in_steps: float


def microvolts_per_unit(unit: str) -> float | None:
    """Return None for anything but a voltage."""
    match = _VOLTAGE.fullmatch(unit.strip().casefold())  # which also turns the micro sign into mu
    return _MICROVOLTS_PER_PREFIX.get(match[1]) if match else None


def settle_units(
    columns: Sequence[NDArray[Any]],
    stated_uv: Sequence[float] | None,
    rate_hz: float,
    request: Request,
    *,
    gains: Sequence[float] | None = None,
    is_certain: bool = False,
) -> NDArray[np.float64]:
    """Return the microvolts in one unit of each channel.

    Parameters
    ----------
    columns : each of shape (n_samples,)
    stated_uv
        The file's own word for each channel, if it gives one.
    gains
        The units in one step of each column, if that is not 1.
    is_certain
        Whether the recorder is known to write no other unit.
    """
    chosen_uv = request.options.unit_uv
    units_uv = np.ones(len(columns)) if stated_uv is None else np.array(stated_uv, dtype=np.float64)
    if chosen_uv is not None:
        units_uv[:] = chosen_uv
    amplitude = _measure(columns, units_uv * (1.0 if gains is None else np.array(gains)), rate_hz)
    size = amplitude.size
    if not size:
        return units_uv
    if stated_uv is None and chosen_uv is None:
        return units_uv * _infer(size, request)
    if chosen_uv is None and not is_certain and not _within(size, _POSSIBLE_UV):
        # A test tone, or the rounding of a slow signal, says nothing about the unit.
        if amplitude.flatness > _TONAL_FLATNESS and amplitude.size_in_steps > 1:
            return units_uv * _overrule(size, request)
        if not _within(amplitude.spread, _POSSIBLE_UV):
            return units_uv * _give_up(_impossible(amplitude.spread), request)
    if not _within(size, _USUAL_UV):
        request.note(f"its amplitude of {size:.3g} µV is unusual for EEG. Check the electrodes, and --unit.")
    return units_uv


def _infer(size: float, request: Request) -> float:
    for unit, unit_uv in _UNSTATED_UNITS.items():
        if _within(size * unit_uv, _USUAL_UV):
            request.note(f"it states no unit, and its amplitude fits {unit}. If that is wrong, give --unit.")
            return unit_uv
    return _give_up(f"states no unit, and its amplitude of {size:.3g} does not settle one", request)


def _overrule(size_uv: float, request: Request) -> float:
    for factor in (1e-9, 1e-6, 1e-3, 1e3, 1e6):
        if _within(size_uv * factor, _OVERRULING_UV):
            change = f"multiplied by {factor:,.0f}" if factor > 1 else f"divided by {1 / factor:,.0f}"
            request.note(
                f"in the unit it states it cannot be EEG, so it is {change}. If that is wrong, give --unit."
            )
            return factor
    return _give_up(_impossible(size_uv), request)


def _impossible(size_uv: float) -> str:
    return f"has an amplitude of {size_uv:.3g} µV in the unit it states, which EEG does not"


def _give_up(fault: str, request: Request) -> float:
    remedy = "Give --unit: uV, mV, V, or the size of one count, such as 0.02235uV."
    if request.options.needs_unit:
        raise InputError(f"{request.name} {fault}. {remedy}")
    request.note(f"it {fault}, so it cannot be decoded as it is. {remedy}")
    return 1.0


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]


def _measure(columns: Sequence[NDArray[Any]], scales: NDArray[np.float64], rate_hz: float) -> _Amplitude:
    """Flat seconds do not count."""
    found = []
    for column, scale in zip(columns, scales, strict=True):
        head = column[: round(_SEARCHED_S * rate_hz)]
        head = head[np.isfinite(head)]
        length = max(1, min(len(head), max(round(rate_hz), 16)))
        seconds = head[: len(head) // length * length].reshape(-1, length)
        moving = seconds[(seconds != seconds[:, :1]).any(axis=1)][:_JUDGED_S]
        if moving.size:
            found.append(_measure_channel(moving.astype(np.float64).clip(-1e30, 1e30) * scale, rate_hz))
    return _Amplitude(*(np.median(found, axis=0).tolist() if found else [0.0] * 4))


def _measure_channel(seconds: NDArray[np.float64], rate_hz: float) -> _Amplitude:
    length = seconds.shape[1]
    steps = np.abs(np.diff(seconds))
    if not len(steps := steps[steps > 0]):
        return _Amplitude(0.0, 0.0, 0.0, 0.0)
    spread = float(np.median(seconds.std(axis=1)))
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = (frequencies_hz >= _BAND_HZ[0]) & (frequencies_hz <= _BAND_HZ[1])
    if band.sum() < 8:  # too short or too slow for a spectrum
        return _Amplitude(float(np.median(steps)), spread, 0.0, 0.0)
    taper, ramp = np.hanning(length), np.linspace(-1, 1, length)
    level = seconds - seconds.mean(axis=1, keepdims=True)
    level -= np.outer(level @ ramp / (ramp @ ramp), ramp)
    power = np.square(np.abs(np.fft.rfft(level * taper)[:, band]))
    size = float(np.median(np.sqrt(2 * power.sum(axis=1) / (length * taper @ taper))))
    flatness = float(np.median(np.median(power, axis=1) / (power.mean(axis=1) + 1e-300)))
    return _Amplitude(size, spread, flatness, size / steps.min())
