"""A simulated wearer, whose motor rhythms weaken while they imagine moving."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import HEADSET_CHANNELS, standard_name
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._simulation.activity import MOTOR_AREAS, Activity
from volistep_edge._simulation.flashes import FlashResponses
from volistep_edge._stream import StreamInfo
from volistep_models._spec import MAX_RATE_HZ

UNICORN_CHANNELS = HEADSET_CHANNELS["unicorn"]
UNICORN_RATE_HZ = 250.0
UNICORN_MICROVOLTS_PER_COUNT = 4_500_000 / 50_331_642
REST_S = 5.0
IMAGERY_S = 5.0

_MIN_RATE_HZ = 64  # the beta rhythm must fit
# How much of the full desynchronisation each of the motor areas shows. A side is in the opposite hemisphere.
_INVOLVEMENT = {
    "idle": (0.0, 0.0, 0.0),
    "walk": (1.0, 0.15, 0.15),
    "left": (0.3, 1.0, 0.1),
    "right": (0.3, 0.1, 1.0),
}
_DEPTH = (0.45, 0.8)  # the share of its amplitude that a rhythm loses, drawn for each trial
_LAG_S = (0.2, 0.6)
_RAMP_S = 0.6


class SimulatedWearer:
    """An endless stream of EEG. It is the same however it is cut, given the same intent at each sample.

    Parameters
    ----------
    seed
        The session: noise, blinks, electrode offsets, and how each trial goes.
    person
        The anatomy: where the sources lie, and their frequencies. A model carries over between sessions.
    channels
        Any 10-10 names.
    mains_hz
        0 for none.
    rhythms
        A factor on the motor rhythms, and so on how clearly imagery shows.
    """

    def __init__(
        self,
        *,
        seed: int,
        person: int = 0,
        channels: Sequence[str] = UNICORN_CHANNELS,
        rate_hz: float = UNICORN_RATE_HZ,
        mains_hz: float = 50.0,
        rhythms: float = 1.0,
    ) -> None:
        if not _MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            raise InputError(f"The simulated wearer needs {_MIN_RATE_HZ} to {MAX_RATE_HZ} Hz, not {rate_hz}.")
        if not channels:
            raise InputError("The simulated wearer needs at least one channel.")
        if min(seed, person) < 0:
            raise InputError(f"The seed and the person must be 0 or more, not {min(seed, person)}.")
        self.info = StreamInfo.from_converter(
            [standard_name(channel) for channel in channels],
            float(rate_hz),
            microvolts_per_count=UNICORN_MICROVOLTS_PER_COUNT,
            bits=24,
        )
        anatomy, session = np.random.default_rng([0, person]), np.random.default_rng([1, person, seed])
        self._activity = Activity(channels, rate_hz, mains_hz, anatomy=anatomy, session=session)
        self._activity.motor_spread *= rhythms
        self._trials = np.random.default_rng([2, person, seed])
        self.flashes = FlashResponses(channels, rate_hz, np.random.default_rng([9, person, seed]))
        self._unread = self._activity.next_hop()
        self._position = 0
        self._intent = "idle"
        # The rhythms' gains are `_settled`, plus each change that is under way: (first sample, size).
        self._settled = self._target = np.ones(len(MOTOR_AREAS))
        self._changes: list[tuple[float, NDArray[np.float64]]] = []

    @property
    def intent(self) -> str:
        """`idle`, `walk`, `left` or `right`, from the next sample on. The rhythms follow after a lag."""
        return self._intent

    @intent.setter
    def intent(self, intent: str) -> None:
        if intent not in _INVOLVEMENT:
            raise InputError(f"'{printable(intent)}' is not an intent. Choose from {listed(_INVOLVEMENT)}.")
        if intent == self._intent:
            return
        while self._changes and self._changes[0][0] + _RAMP_S * self.info.rate_hz <= self._position:
            self._settled = self._settled + self._changes.pop(0)[1]
        start = self._position + self._trials.uniform(*_LAG_S) * self.info.rate_hz
        if self._changes:
            start = max(start, self._changes[-1][0])
        target = 1 - self._trials.uniform(*_DEPTH) * np.array(_INVOLVEMENT[intent])
        self._changes.append((start, target - self._target))
        self._intent, self._target = intent, target

    def read(self, samples: int) -> NDArray[np.int32]:
        """Return the next counts, of shape (samples, n_channels)."""
        counts = np.empty((samples, len(self.info.channels)), dtype=np.int32)
        done = 0
        while done < samples:
            if not len(self._unread):
                self._unread = self._activity.next_hop()
            piece, self._unread = self._unread[: samples - done], self._unread[samples - done :]
            counts[done : done + len(piece)] = np.rint(self._mix(piece) / UNICORN_MICROVOLTS_PER_COUNT)
            done += len(piece)
            self._position += len(piece)
        return counts

    def _mix(self, piece: NDArray[np.float64]) -> NDArray[np.float64]:
        indices = self._position + np.arange(len(piece))[:, None]
        gains = self._settled
        for start, size in self._changes:
            gains = gains + size * np.clip((indices - start) / (_RAMP_S * self.info.rate_hz), 0, 1)
        rhythms, scalp_uv = piece[:, : len(MOTOR_AREAS)] * gains, piece[:, len(MOTOR_AREAS) :]
        # A matrix product would round differently for pieces of different lengths.
        for rhythm, reach in zip(rhythms.T, self._activity.motor_spread, strict=True):
            scalp_uv = scalp_uv + rhythm[:, None] * reach
        self.flashes.add_to(scalp_uv, self._position)
        return scalp_uv


def simulate_recording(
    *,
    trials: int,
    seed: int,
    person: int = 0,
    classes: Sequence[str] = ("walk",),
    rest_s: float = REST_S,
    imagery_s: float = IMAGERY_S,
    channels: Sequence[str] = UNICORN_CHANNELS,
    rate_hz: float = UNICORN_RATE_HZ,
    mains_hz: float = 50.0,
) -> Recording:
    """Simulate `trials` imagery periods of each class, with an `idle` period before, between and after.

    The classes come in rounds, each in a random order. `seed` and `person` are as for `SimulatedWearer`.
    """
    wearer = SimulatedWearer(seed=seed, person=person, channels=channels, rate_hz=rate_hz, mains_hz=mains_hz)
    if trials < 0 or not (rest_s > 0 and imagery_s > 0):
        raise InputError("A simulated recording needs 0 or more trials, and periods longer than 0 s.")
    shuffler = np.random.default_rng([3, person, seed])
    imagined = [name for name in classes if name != "idle"]
    schedule = [("idle", rest_s)]
    for _ in range(trials):
        for index in shuffler.permutation(len(imagined)):
            schedule += [(imagined[index], imagery_s), ("idle", rest_s)]
    pieces, events, position = [], [], 0
    for label, length_s in schedule:
        samples = round(length_s * rate_hz)
        wearer.intent = label
        pieces.append(wearer.read(samples))
        events.append(Event(position / rate_hz, samples / rate_hz, label))
        position += samples
    name = f"simulated session {seed}"
    return Recording(name, wearer.info, np.vstack(pieces), np.zeros(position, dtype=np.bool_), tuple(events))
