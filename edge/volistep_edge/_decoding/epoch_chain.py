"""The chain of a model that is locked to events, behind the menu, `decode` and `evaluate` alike."""

from collections.abc import Iterator
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from volistep_edge._cleaning.for_models import open_cleaner
from volistep_edge._decoding.decision import Decision, are_probabilities
from volistep_edge._decoding.doubt import DoubtCheck
from volistep_edge._decoding.engine import open_engine
from volistep_edge._decoding.epochs import EpochCutter, Tag
from volistep_edge._decoding.familiarity import FamiliarityCheck
from volistep_edge._stream import StreamInfo
from volistep_models._file import ModelFile


class EpochChain(Generic[Tag]):
    """Gives a decision for each event that it is told of, with that event's tag. Its time is the event's."""

    def __init__(self, model: ModelFile, info: StreamInfo, *, where: str) -> None:
        spec = model.spec
        assert spec.locking is not None
        self._cleaner = open_cleaner(model, info, where=where)
        self._cutter = EpochCutter[Tag](spec.windowing, spec.locking.start_s, info, where=where)
        window = self._cutter.window
        self._engine = open_engine(model, window)
        self._check = DoubtCheck(spec.limits)
        self._familiarity = spec.familiarity and FamiliarityCheck(spec.familiarity, window)

    def mark(self, time_s: float, tag: Tag) -> None:
        """Tell of an event, timed from the stream's start. It may lie ahead, or a little behind."""
        self._cutter.mark(time_s, tag)

    def feed(
        self,
        counts: NDArray[np.int32],
        gaps: NDArray[np.bool_] | None = None,
        acceleration_g: NDArray[np.float32] | None = None,
    ) -> Iterator[tuple[Tag, Decision]]:
        """Decide on each epoch that is now complete.

        Parameters
        ----------
        counts : shape (n_samples, n_stream_channels)
        gaps : shape (n_samples,)
        acceleration_g : shape (n_samples, 3)
            Needed by a model that cleans gait artefacts.
        """
        if self._cleaner:
            counts = self._cleaner.clean(counts, gaps, acceleration_g)
        for time_s, tag in self._cutter.feed(counts, gaps):
            yield tag, self._decide(time_s)

    def finish(self) -> Iterator[tuple[Tag, Decision]]:
        """Decide on the epochs that the stream's end cut short."""
        for time_s, tag in self._cutter.finish():
            yield tag, self._decide(time_s)

    def _decide(self, time_s: float) -> Decision:
        cutter = self._cutter
        doubt, doubt_going_on = self._check.judge(cutter.power_uv2, cutter.fault, cutter.lost_s)
        probabilities = self._engine.infer()
        if not are_probabilities(probabilities):
            probabilities = [1 / len(probabilities)] * len(probabilities)
            doubt = doubt_going_on = doubt_going_on or "undecodable"
        if self._familiarity:
            strange, strange_going_on = self._familiarity.judge()
            doubt, doubt_going_on = doubt or strange, doubt_going_on or strange_going_on
        return Decision(time_s, probabilities, doubt, doubt_going_on)
