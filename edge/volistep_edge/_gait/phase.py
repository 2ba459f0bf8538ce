"""Tells controllers which feet the EEG says are on the ground. It asks for no motion and no speed."""

import time
from collections.abc import Callable

from volistep_edge._control.requests import Report
from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError
from volistep_edge._stream import Block, StreamInfo
from volistep_models._file import ModelFile

TOPIC = "phase"
LATE_S = 0.2  # longer than most double supports


class PhaseReporter:
    """A companion of the runtime. `clock` is that of a block's `arrival_s`."""

    def __init__(
        self, model: ModelFile, *, allow_chance: bool = False, clock: Callable[[], float] = time.monotonic
    ) -> None:
        if model.spec.task != "phase":
            raise InputError(
                f"The model {model.name} decodes {model.spec.task}, not the gait phase. "
                "Give --phase-model one from 'volistep gait phase'."
            )
        if model.spec.is_chance_level and not allow_chance:
            raise InputError(
                f"The model {model.name} scored no better than chance, so its phases would be guesses. "
                "Record and train again, or give --allow-chance if nobody can be hurt."
            )
        self._model, self._clock = model, clock

    def open(self, info: StreamInfo) -> None:
        self._chain = Chain(self._model, info, where=f"For {self._model.name}, the source")
        self._rate_hz, self._samples = info.rate_hz, 0

    def feed(self, block: Block) -> list[Report]:
        """Report only the block's newest window: a phase that has passed is of no use to a controller."""
        decisions = list(self._chain.feed(block.counts, block.gaps, block.acceleration_g))
        self._samples += len(block.counts)
        if not decisions:
            return []
        newest = decisions[-1]
        age_s = self._clock() - block.arrival_s + block.age_s + self._samples / self._rate_hz - newest.time_s
        doubt = newest.doubt or ("late" if age_s > LATE_S else "")
        chances = dict(zip(self._model.spec.classes, newest.probabilities, strict=True))
        fields: dict[str, object] = {
            "time_s": round(newest.time_s, 4),
            "phase": "unknown" if doubt else max(chances, key=chances.__getitem__),
            **{f"p_{name}": round(chance, 4) for name, chance in chances.items()},
            "doubt": doubt,
            "age_ms": round(max(age_s, 0) * 1000, 1),
        }
        return [Report(TOPIC, fields)]
