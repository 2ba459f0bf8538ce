"""The one chain from counts to decisions, behind `run`, `decode` and `evaluate` alike."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.decision import Decision
from volistep_edge._decoding.doubt import DoubtCheck
from volistep_edge._decoding.engine import OnnxEngine
from volistep_edge._decoding.windower import Windower
from volistep_edge._stream import StreamInfo
from volistep_models._file import ModelFile


class Chain:
    """A model at work on one stream. `where` names that stream in errors."""

    def __init__(self, model: ModelFile, info: StreamInfo, *, where: str) -> None:
        self._windower = Windower(model.spec.windowing, info, where=where)
        self._engine = OnnxEngine(model, self._windower.window)
        self._check = DoubtCheck(model.spec.limits)
        self._going_on_gap_s = model.spec.limits.going_on_gap_s
        self._rate_hz = info.rate_hz

    @property
    def saturations(self) -> int:
        return self._windower.saturations

    def feed(self, counts: NDArray[np.int32], gaps: NDArray[np.bool_] | None = None) -> Iterator[Decision]:
        """Yield a decision for each window that these samples complete.

        Parameters
        ----------
        counts : shape (n_samples, n_stream_channels)
        gaps : shape (n_samples,)
        """
        windower = self._windower
        for end_sample in windower.feed(counts, gaps):
            probabilities = self._engine.infer()
            doubt, doubt_going_on = self._check.judge(windower.power_uv2)
            if not (0.999 < sum(probabilities) < 1.001 and min(probabilities) >= 0):  # false for NaN too
                probabilities = [1 / len(probabilities)] * len(probabilities)
                doubt = doubt_going_on = doubt_going_on or "undecodable"
            if windower.fault:
                doubt = doubt_going_on = windower.fault
            if windower.lost_s:
                doubt = "gap"
                if windower.lost_s > self._going_on_gap_s:
                    doubt_going_on = "gap"
            yield Decision(end_sample / self._rate_hz, probabilities, doubt, doubt_going_on)
