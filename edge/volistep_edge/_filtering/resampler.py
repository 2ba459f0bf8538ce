"""Counts at one rate to counts at another: a causal polyphase filter with integer taps."""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

# The low-pass, in shares and samples of the lower of the two rates. It stops everything from half that rate.
PASSED_PERCENT = 36
_STOPPED_DB = 90
_LENGTH = 42
_DRAWN_POINTS = 128  # for each sample: fine enough to read any phase off by straight lines

_TAP_BITS = 24
_COUNT_BITS = 24


class Resampler:
    """Output sample k stands at `k / to_hz`, and uses no input later than that.

    Taps and counts are integers of 24 bits. They are held as float64, whose 53 bits keep every sum exact, so
    the result depends neither on how the stream is cut nor on the order in which BLAS adds.

    Parameters
    ----------
    rails : shape (2, n_channels)
        Counts past them are clipped.
    most_samples
        The longest input that `convert` will be given.

    Attributes
    ----------
    gain : shape (n_channels,)
        Output counts for each input count. A coarse converter gains bits, so that rounding adds no noise.
    delay_s
        How late slow waves come out.
    """

    def __init__(self, from_hz: int, to_hz: int, rails: NDArray[np.int32], most_samples: int) -> None:
        common_hz = math.gcd(from_hz, to_hz)
        self._up, self._down = to_hz // common_hz, from_hz // common_hz
        taps = _design_phases(self._up, self._down)
        self._kept = taps.shape[1] - 1
        self.delay_s = float(taps[0] @ np.arange(self._kept, -1, -1)) / 2**_TAP_BITS / from_hz
        self._taps = taps[:, np.newaxis, :]

        self._low, self._high = rails.astype(np.float64)
        spare_bits = [_COUNT_BITS - int(peak).bit_length() for peak in np.maximum(-self._low, self._high)]
        self.gain: NDArray[np.int32] = np.array([1 << max(0, bits - 1) for bits in spare_bits], np.int32)
        self._scale = self.gain / 2**_TAP_BITS
        self._history = np.zeros((self._kept + most_samples, rails.shape[1]))
        self._spans = sliding_window_view(self._history, taps.shape[1], axis=0).swapaxes(1, 2)
        self._started = False
        self._next = 0  # the next output's place after the next input, in 1 / up of an input sample

    def convert(self, counts: NDArray[np.int32]) -> NDArray[np.int32]:
        """Return every output that these samples complete.

        Parameters
        ----------
        counts : shape (1 to most_samples, n_channels)
        """
        history, kept, size = self._history, self._kept, len(counts)
        np.minimum(np.maximum(counts, self._low), self._high, out=history[kept : kept + size])
        if not self._started:
            history[:kept] = history[kept]  # or the electrode's offset would come in as a step
            self._started = True
        newest, phases = np.divmod(np.arange(self._next, size * self._up, self._down), self._up)
        sums = np.matmul(self._taps[phases], self._spans[newest])[:, 0]
        self._next += len(phases) * self._down - size * self._up
        history[:kept] = history[size : size + kept]
        converted: NDArray[np.int32] = np.rint(sums * self._scale).astype(np.int32)
        return converted


@functools.lru_cache(maxsize=8)
def _design_phases(up: int, down: int) -> NDArray[np.float64]:
    """Whole-numbered taps of shape (up, n_taps), for the oldest sample first."""
    stretch = max(1.0, down / up)
    ages = np.arange(math.ceil(_LENGTH * stretch))[::-1] + np.arange(up)[:, np.newaxis] / up
    response = _draw_low_pass()
    ideal = np.interp(ages / stretch * _DRAWN_POINTS, np.arange(len(response)), response, right=0)
    taps: NDArray[np.float64] = np.rint(ideal / ideal.sum(axis=1, keepdims=True) * 2**_TAP_BITS)
    # Phases whose sums differed by a millionth would turn an offset of 500 mV into a tone within the bands.
    taps[np.arange(up), taps.argmax(axis=1)] += 2**_TAP_BITS - taps.sum(axis=1)
    return taps


@functools.cache
def _draw_low_pass() -> NDArray[np.float64]:
    """A Kaiser-windowed sinc, brought to minimum phase through its cepstrum to shed most of its delay."""
    n_points, n_bins = _LENGTH * _DRAWN_POINTS, 1 << 17
    time = (np.arange(n_points) - (n_points - 1) / 2) / _DRAWN_POINTS
    symmetric = np.sinc((PASSED_PERCENT / 100 + 0.5) * time) * np.kaiser(
        n_points, 0.1102 * (_STOPPED_DB - 8.7)
    )
    magnitude = np.abs(np.fft.rfft(symmetric, n_bins))
    # The floor fills the stop band's zeros, which have no logarithm.
    cepstrum = np.fft.irfft(np.log(np.maximum(magnitude, 1e-6 * magnitude[0])))
    cepstrum[1 : n_bins // 2] *= 2
    cepstrum[n_bins // 2 + 1 :] = 0
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:n_points]
