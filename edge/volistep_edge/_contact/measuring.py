"""One second of raw signal, split into drift, mains and the rest."""

import numpy as np
from numpy.typing import NDArray

EEG_BAND_HZ = (2, 40)
MAINS_HZ = (50, 60)


class Meter:
    """Fits drift and mains to the samples that arrived, so that lost packets do not pass for noise."""

    def __init__(self, n_samples: int, rate_hz: float) -> None:
        slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_samples), 3)
        angles = 2 * np.pi * np.arange(n_samples)[:, np.newaxis] / rate_hz
        # Slow changes of amplitude and phase take up a mains frequency, or a clock, that is a little off.
        hums = [
            slow[:, :3] * wave(angles * mains_hz)
            for mains_hz in MAINS_HZ
            if mains_hz < rate_hz / 2
            for wave in (np.cos, np.sin)
        ]
        self._basis = np.hstack([slow, *hums])
        self._mains = slice(slow.shape[1], None)
        self._taper = np.hanning(n_samples)
        frequencies_hz = np.fft.rfftfreq(n_samples, 1 / rate_hz).round()
        self._in_band = (frequencies_hz >= EEG_BAND_HZ[0]) & (frequencies_hz <= EEG_BAND_HZ[1])

    def measure(self, signal_uv: NDArray[np.float64], arrived: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Return the root mean square in the EEG band, that of the mains, and the offset: (3, n_channels).

        Parameters
        ----------
        signal_uv : shape (n_samples, n_channels)
        arrived : shape (n_samples,)
        """
        basis, measured_uv = self._basis[arrived], signal_uv[arrived]
        weights = np.linalg.lstsq(basis, measured_uv, rcond=1e-6)[0]
        mains_uv2 = np.square(basis[:, self._mains] @ weights[self._mains]).mean(axis=0)
        rest_uv = np.zeros_like(signal_uv)
        rest_uv[arrived] = measured_uv - basis @ weights
        spectrum = np.fft.rfft(rest_uv * self._taper[:, np.newaxis], axis=0)[self._in_band]
        band_uv2 = (
            2 * np.square(np.abs(spectrum)).sum(axis=0) / len(arrived) / np.square(self._taper[arrived]).sum()
        )
        return np.array([np.sqrt(band_uv2), np.sqrt(mains_uv2), measured_uv.mean(axis=0)])
