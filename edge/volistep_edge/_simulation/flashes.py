"""What a flashing menu evokes in the simulated wearer."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._menu.layout import GROUPS
from volistep_edge._simulation.scalp import positions, spread

# Each wave's source, how far it spreads in radians, its peak in µV, its latency and its deviation in seconds.
_SEEN = (("Oz", 0.7, -3.0, 0.17, 0.025),)
_ATTENDED = (("POz", 0.9, -8.0, 0.23, 0.03), ("CPz", 1.0, 18.0, 0.36, 0.06))
_JITTER_S = 0.02
_SIZE_SD = 0.25  # of the logarithm
_LASTS_S = 0.8


class FlashResponses:
    """Every flash evokes a visual wave, and one that lights the attended option an N2 and a P300 as well.

    Attributes
    ----------
    attended
        The option that the wearer counts the flashes of. With None they look away: nothing is evoked.
    strength
        Scales every wave. At 1 about one menu in fifty goes astray; a test that cannot bear that takes 2.
    """

    def __init__(self, channels: Sequence[str], rate_hz: float, random: np.random.Generator) -> None:
        self.attended: str | None = None
        self.strength = 1.0
        self._rate_hz, self._random = rate_hz, random
        self._reach = {
            source: spread(positions([source]), positions(channels), width)[0]
            for source, width, *_ in _SEEN + _ATTENDED
        }
        self._responses: deque[tuple[int, NDArray[np.float64]]] = deque()

    def show(self, group: str, time_s: float) -> None:
        """Flash a group at a time on the signal's clock, from any thread. Samples already read stay."""
        attended = self.attended
        if attended is None:
            return
        first = round(time_s * self._rate_hz)
        after_s = np.arange(round(_LASTS_S * self._rate_hz))[:, None] / self._rate_hz
        delay_s = self._random.normal(0, _JITTER_S)
        size = self.strength * self._random.lognormal(0, _SIZE_SD)
        waves_uv = [
            size
            * peak_uv
            * np.exp(-0.5 * ((after_s - delay_s - latency_s) / sd_s) ** 2)
            * self._reach[source]
            for source, _, peak_uv, latency_s, sd_s in _SEEN + _ATTENDED * (attended in GROUPS[group])
        ]
        self._responses.append((first, np.sum(waves_uv, axis=0)))

    def add_to(self, scalp_uv: NDArray[np.float64], position: int) -> None:
        """Add the responses to samples of shape (n_samples, n_channels), of which the first is `position`."""
        responses = self._responses
        while responses and responses[0][0] + len(responses[0][1]) <= position:
            responses.popleft()
        for first, response_uv in responses.copy():
            start, stop = max(first, position), min(first + len(response_uv), position + len(scalp_uv))
            if start < stop:
                scalp_uv[start - position : stop - position] += response_uv[start - first : stop - first]
