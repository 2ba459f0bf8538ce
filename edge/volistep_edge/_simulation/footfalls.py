"""What one step does to the simulated wearer's head and EEG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from volistep_edge._gait.adaptation import Change
from volistep_edge._simulation.activity import Floats
from volistep_edge._simulation.scalp import positions, spread

Foot = Literal["left", "right"]

DOUBLE_SUPPORT_SHARE = 0.24  # of a step, from a contact to the other foot's toe-off
# The wave that follows a contact, in the opposite hemisphere: peak in µV, latency and deviation in seconds.
CONTACT_WAVES = ((-7.0, 0.10, 0.025), (5.0, 0.22, 0.04))
CONTACT_AREAS = {"left": "CP2", "right": "CP1"}
# A rhythm swells opposite the foot that bears the weight alone: frequency in Hz, peak in µV.
SUPPORT_RHYTHM = (26.0, 7.0)
SUPPORT_AREAS = {"left": "C4", "right": "C3"}
# The bursts that follow each adapting strike: source, frequency in Hz, peak in µV.
RESPONSES = {
    "faster": (("Fz", 6.5, 16.0), ("Fz", 36.0, 9.0)),
    "slower": (("Fz", 6.5, 16.0), ("Pz", 33.0, 9.0)),
}

_RESPONSE_S = 0.45
_TAIL_S = 0.6
_SOURCE_WIDTH = 0.5
_SIZE_SD = 0.2  # of the logarithm
_JITTER_S = 0.008
_IMPACT_G, _IMPACT_PEAK_S = 0.35, 0.05  # at the usual pace
_USUAL_STEP_S = 0.57
_SWAY_G = 0.06
_SPRING_UV_PER_G = 25.0
_RING_UV = 8.0
_RING_S = 0.09


@dataclass(frozen=True)
class Strengths:
    """Factors on the parts of a walker's EEG. 0 leaves a part out, and changes nothing else.

    Attributes
    ----------
    response
        The brain's answer to a change of pace.
    gait
        The potentials of each contact, and the rhythm of the gait phase.
    artefacts
        The shaking of the electrodes.
    imagery
        The motor rhythms that imagery weakens, which are there while standing too.
    """

    response: float = 1.0
    gait: float = 1.0
    artefacts: float = 1.0
    imagery: float = 1.0


@dataclass(frozen=True)
class Step:
    """From one foot's contact to the other's. Times are on the stream's clock."""

    contact_s: float
    duration_s: float
    foot: Foot
    change: Change | None

    @property
    def other_foot(self) -> Foot:
        return "right" if self.foot == "left" else "left"

    @property
    def toe_off_s(self) -> float:
        """When the other foot leaves the ground."""
        return self.contact_s + DOUBLE_SUPPORT_SHARE * self.duration_s


class Footfalls:
    """Renders steps for one person's headset. Axes are forward, left and up."""

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        strengths: Strengths,
        *,
        fit: np.random.Generator,
        session: np.random.Generator,
    ) -> None:
        self._rate_hz, self._strengths, self._random = rate_hz, strengths, session
        areas = [*CONTACT_AREAS.values(), *SUPPORT_AREAS.values()]
        areas += [area for bursts in RESPONSES.values() for area, *_ in bursts]
        reach = spread(positions(areas), positions(channels), _SOURCE_WIDTH)
        self._reach = dict(zip(areas, reach, strict=True))
        self._spring = _SPRING_UV_PER_G * fit.normal(size=(3, len(channels)))
        self._ring_uv = _RING_UV * fit.normal(size=len(channels))
        self._ring_hz = fit.uniform(3, 8, len(channels))

    def render(self, step: Step) -> Floats:
        """Return shape (n_samples, 3 + n_channels) from the contact on: g without gravity, then µV."""
        age_s = np.arange(round((step.duration_s + _TAIL_S) * self._rate_hz)) / self._rate_hz
        vigour = np.sqrt(_USUAL_STEP_S / step.duration_s) * self._random.lognormal(0, _SIZE_SD / 2)
        moved_g = vigour * _movement_g(step, age_s)
        ringing = np.exp(-age_s / _RING_S)[:, None] * np.sin(2 * np.pi * self._ring_hz * age_s[:, None])
        shaken_uv = moved_g @ self._spring + vigour * self._size() * self._ring_uv * ringing
        scalp_uv = (
            self._strengths.artefacts * shaken_uv
            + self._strengths.gait * self._gait_uv(step, age_s)
            + self._strengths.response * self._response_uv(step, age_s)
        )
        return np.hstack([moved_g, scalp_uv])

    def _gait_uv(self, step: Step, age_s: Floats) -> Floats:
        late_s = age_s - self._random.normal(0, _JITTER_S)
        wave_uv = self._size() * np.sum(
            [uv * np.exp(-0.5 * ((late_s - at_s) / sd_s) ** 2) for uv, at_s, sd_s in CONTACT_WAVES], axis=0
        )
        lifted_s = step.toe_off_s - step.contact_s
        rhythm_uv = self._burst(age_s - lifted_s, step.duration_s - lifted_s, *SUPPORT_RHYTHM)
        contact, support = self._reach[CONTACT_AREAS[step.foot]], self._reach[SUPPORT_AREAS[step.foot]]
        total_uv: Floats = np.outer(wave_uv, contact) + np.outer(rhythm_uv, support)
        return total_uv

    def _response_uv(self, step: Step, age_s: Floats) -> Floats:
        total_uv = np.zeros((len(age_s), len(self._ring_uv)))
        for area, hz, peak_uv in RESPONSES[step.change] if step.change else ():
            total_uv += np.outer(self._burst(age_s, _RESPONSE_S, hz, peak_uv), self._reach[area])
        return total_uv

    def _burst(self, age_s: Floats, length_s: float, hz: float, peak_uv: float) -> Floats:
        """Its phase is random, so it shows in power and cancels in an average."""
        hz *= self._random.lognormal(0, 0.05)
        swell = np.sin(np.pi * np.clip(age_s / length_s, 0, 1))
        wave = np.sin(2 * np.pi * (hz * age_s + self._random.random())) * (hz < self._rate_hz / 2)
        return np.asarray(self._size() * peak_uv * swell * wave)

    def _size(self) -> float:
        return self._random.lognormal(0, _SIZE_SD)


def _movement_g(step: Step, age_s: Floats) -> Floats:
    """A push upwards on landing, a fall that takes it back by the next contact, and a sway over the foot."""
    phase = np.minimum(age_s / step.duration_s, 1)
    push = _IMPACT_G * (age_s / _IMPACT_PEAK_S) * np.exp(1 - age_s / _IMPACT_PEAK_S)
    fall = np.sin(np.pi * phase) ** 2
    sway = _SWAY_G * np.sin(np.pi * phase) * (1 if step.foot == "left" else -1)
    return np.column_stack(
        [-_SWAY_G * np.sin(2 * np.pi * phase), sway, push - fall * push.sum() / fall.sum()]
    )
