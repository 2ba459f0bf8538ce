"""Lets a model read a stream that is sampled at another rate than its own."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._filtering.bank import FilterBank
from volistep_edge._filtering.flags import FLAT, RAILED, SATURATED
from volistep_edge._filtering.resampler import PASSED_PERCENT, Resampler
from volistep_edge._filtering.window import WindowBuffer
from volistep_edge._stream import StreamInfo
from volistep_models._spec import Band, Windowing

_HIGHEST_HZ = 16_384  # the taps of two rates without a common factor then take 6 MB

_SILENCE = Band(1.0, 2.0, ((0, 0, 0, 0, 0),))


def is_same_rate(one_hz: float, other_hz: float) -> bool:
    """A rate that was measured from time stamps is a little off its nominal value."""
    return math.isclose(one_hz, other_hz, rel_tol=1e-3)


class ResampledBuffer:
    """A `WindowBuffer` at the model's rate that takes counts at the stream's.

    Attributes
    ----------
    rates_hz
        The stream's and the model's nominal rates. After n samples, n times their ratio, rounded up, are out.
    most_samples
        The most that one `push` takes.
    delay_s
        What resampling adds to the filters' own delay.
    """

    def __init__(self, windowing: Windowing, info: StreamInfo, *, where: str) -> None:
        self.rates_hz = from_hz, to_hz = _choose_rates(windowing, info.rate_hz, where)
        self.most_samples = max(1, windowing.window_samples * from_hz // to_hz)
        self._resampler = Resampler(from_hz, to_hz, info.rails, self.most_samples)
        self.delay_s = self._resampler.delay_s
        gain = self._resampler.gain
        converted = replace(
            info,
            rate_hz=to_hz,
            microvolts_per_count=info.microvolts_per_count / gain,
            rails=info.rails * gain,
        )
        self._buffer = WindowBuffer(windowing, converted)
        self.window, self.power_uv2, self.cut = self._buffer.window, self._buffer.power_uv2, self._buffer.cut
        # Resampling smooths a railed sample away, so a bank that filters nothing inspects the raw counts.
        self._inspector = FilterBank([_SILENCE], info)
        self._discarded = np.zeros((self.most_samples, 1, len(info.channels)), np.int32)

    @property
    def saturations(self) -> int:
        return self._buffer.saturations

    def push(self, counts: NDArray[np.int32]) -> int:
        raw_flags = self._inspector.filter(counts, self._discarded[: len(counts)])
        return raw_flags & (RAILED | FLAT) | self._buffer.push(self._resampler.convert(counts)) & SATURATED


def _choose_rates(windowing: Windowing, stream_hz: float, where: str) -> tuple[int, int]:
    facts = f"{where} is sampled at {stream_hz:g} Hz and the model at {windowing.rate_hz:g} Hz"
    remedy = "Record at the model's rate, or train a model on recordings at this rate alone."
    from_hz, to_hz = (
        round(rate_hz) if rate_hz <= _HIGHEST_HZ and is_same_rate(round(rate_hz), rate_hz) else None
        for rate_hz in (stream_hz, windowing.rate_hz)
    )
    top_hz = max(band.high_hz for band in windowing.all_bands)
    needed_hz = top_hz * 100 / PASSED_PERCENT
    if min(from_hz or stream_hz, to_hz or windowing.rate_hz) < needed_hz:
        raise InputError(
            f"{facts}, but the model reads up to {top_hz:g} Hz, so converting needs both rates to be "
            f"{math.ceil(needed_hz)} Hz or more. {remedy}"
        )
    if from_hz is None or to_hz is None:
        raise InputError(f"{facts}, and only whole rates up to {_HIGHEST_HZ} Hz are converted. {remedy}")
    return from_hz, to_hz
