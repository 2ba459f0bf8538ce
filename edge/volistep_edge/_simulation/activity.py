"""All of a simulated session that does not depend on what the wearer intends."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._simulation.scalp import on_sphere, positions, spread

MOTOR_AREAS = ("Cz", "C4", "C3")

_HOP_S = 2.0
_BACKGROUND_SOURCES = 40
_BACKGROUND_UV_AT_1_HZ = 2.6  # per root hertz, for each source
_ELECTRODE_NOISE_UV = 0.3  # per root hertz
# Root-mean-square amplitudes over each source, at rest.
_MU_UV = 3.9
_BETA_UV = 2.6
_ALPHA_UV = 9.0
_WAXING = 0.2  # the deviation of a rhythm's log amplitude, over seconds
_BLINKS_PER_S = 0.2
_BLINK_S = 0.35
_BLINK_UV = (120, 260)
_MAX_OFFSET_UV = 150_000
_DRIFT_UV = 150
_MAINS_UV = (5, 40)

Floats = NDArray[np.float64]


class Activity:
    """Makes a session two seconds at a time, so that how it is read cannot change it.

    Noise of a given spectrum comes in frames of two hops, which overlap under a window of constant power.

    Attributes
    ----------
    motor_spread : shape (n_areas, n_channels)
        How the rhythm of each of `MOTOR_AREAS` reaches the electrodes.
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        mains_hz: float,
        *,
        anatomy: np.random.Generator,
        session: np.random.Generator,
    ) -> None:
        self._rate_hz, self._mains_hz, self._random = rate_hz, mains_hz, session
        self._hop = round(_HOP_S * rate_hz)
        self._made = 0
        self._window = np.sin(np.pi * (np.arange(2 * self._hop) + 0.5) / (2 * self._hop))
        electrodes = positions(channels)
        self._place_sources(electrodes, anatomy)
        self._shape_spectra(anatomy)
        self._offsets_uv = session.uniform(-_MAX_OFFSET_UV, _MAX_OFFSET_UV, len(channels))
        self._drift_hz = session.uniform(0.002, 0.05, (3, len(channels)))
        self._drift_phases = session.uniform(0, 2 * np.pi, self._drift_hz.shape)
        # A converter's own filter removes mains that its rate cannot carry.
        self._mains_uv = session.uniform(*_MAINS_UV, len(channels)) * (0 < mains_hz < rate_hz / 2)
        self._mains_phases = session.normal(0, 0.3, len(channels))
        self._tail = self._frame()[self._hop :]

    def next_hop(self) -> Floats:
        """Return µV of shape (n_samples, n_areas + n_channels): the motor rhythms, then all the rest."""
        frame = self._frame()
        hop, self._tail = self._tail + frame[: self._hop], frame[self._hop :]
        times_s = (self._made + np.arange(self._hop))[:, None] / self._rate_hz
        self._made += self._hop
        drift = np.sin(2 * np.pi * self._drift_hz * times_s[:, None] + self._drift_phases).sum(axis=1)
        mains = np.sin(2 * np.pi * self._mains_hz * times_s + self._mains_phases)
        hop[:, len(MOTOR_AREAS) :] += self._offsets_uv + _DRIFT_UV * drift + self._mains_uv * mains
        return hop

    def _place_sources(self, electrodes: Floats, anatomy: np.random.Generator) -> None:
        def near(names: Sequence[str]) -> Floats:
            moved = positions(names) + anatomy.normal(0, 0.04, (len(names), 3))
            on_scalp: Floats = moved / np.linalg.norm(moved, axis=1, keepdims=True)
            return on_scalp

        # A sunflower's spiral covers the head evenly, however it is turned.
        order = np.arange(_BACKGROUND_SOURCES)
        bearings = order * np.pi * (3 - np.sqrt(5)) + anatomy.uniform(0, 2 * np.pi)
        from_vertex = np.arccos(1 - (order + 0.5) / _BACKGROUND_SOURCES)
        background = on_sphere(from_vertex[:, None] * np.column_stack([np.sin(bearings), np.cos(bearings)]))
        self.motor_spread = spread(near(MOTOR_AREAS), electrodes, 0.5)
        self._other_spread = np.vstack(
            [
                spread(near(("PO3", "PO4")), electrodes, 0.8),
                spread(background, electrodes, 0.7),
                np.eye(len(electrodes)),
            ]
        )
        self._blink_spread = spread(positions(("Nz",)), electrodes, 0.7)[0]

    def _shape_spectra(self, anatomy: np.random.Generator) -> None:
        """Set each source's amplitude density, in µV per root hertz, of shape (n_sources, n_frequencies)."""
        hz = np.fft.rfftfreq(2 * self._hop, 1 / self._rate_hz)

        def peak(centre_hz: float, width_hz: float, rms_uv: float) -> Floats:
            power = np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2) / (width_hz * np.sqrt(2 * np.pi))
            return np.asarray(rms_uv * np.sqrt(power))

        mu_hz, beta_hz, alpha_hz = anatomy.uniform((10, 19, 9), (12, 24, 10.5))
        strength = anatomy.uniform(0.9, 1.1)
        motor = strength * np.hypot(peak(mu_hz, 1.0, _MU_UV), peak(beta_hz, 2.5, _BETA_UV))
        rhythms = [motor] * len(MOTOR_AREAS) + [peak(alpha_hz, 0.7, _ALPHA_UV)] * 2
        pink = _BACKGROUND_UV_AT_1_HZ * np.maximum(hz, 0.5) ** (-anatomy.uniform(1.0, 1.2) / 2)
        white = np.full_like(hz, _ELECTRODE_NOISE_UV)
        self._rhythms = len(rhythms)
        self._densities = np.array(rhythms + [pink] * _BACKGROUND_SOURCES + [white] * len(self._blink_spread))

    def _frame(self) -> Floats:
        length, areas = 2 * self._hop, len(MOTOR_AREAS)
        real, imaginary = self._random.standard_normal((2, *self._densities.shape))
        spectra = (real + 1j * imaginary) * self._densities * np.sqrt(length * self._rate_hz / 4)
        sources = np.fft.irfft(spectra, length) * self._window
        sources[: self._rhythms] *= self._random.lognormal(0, _WAXING, (self._rhythms, 1))
        scalp = sources[areas:].T @ self._other_spread
        if self._random.random() < _BLINKS_PER_S * _HOP_S:
            blink = self._random.uniform(*_BLINK_UV) * np.hanning(round(_BLINK_S * self._rate_hz))
            start = self._random.integers(self._hop)
            scalp[start : start + len(blink)] += np.outer(blink, self._blink_spread)
        return np.hstack([sources[:areas].T, scalp])
