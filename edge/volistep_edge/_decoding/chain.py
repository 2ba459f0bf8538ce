"""The one chain from counts to decisions, behind `run`, `decode` and `evaluate` alike."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from volistep_edge._cleaning.for_models import open_cleaner
from volistep_edge._decoding.decision import Decision, are_probabilities
from volistep_edge._decoding.doubt import DoubtCheck
from volistep_edge._decoding.engine import open_engine
from volistep_edge._decoding.familiarity import ALL_NEW, FamiliarityCheck
from volistep_edge._decoding.recentring import Recentrer
from volistep_edge._decoding.stages import Watch, unwatched
from volistep_edge._decoding.windower import Windower
from volistep_edge._stream import StreamInfo
from volistep_models._file import ModelFile


class Chain:
    """A model at work on one stream. `where` names that stream in errors.

    A model that is locked to events is decoded by `EpochChain`. Here it only judges the signal at each hop,
    and its probabilities are all equal.
    """

    def __init__(self, model: ModelFile, info: StreamInfo, *, where: str, watch: Watch = unwatched) -> None:
        spec = model.spec
        cleaner = open_cleaner(model, info, where=where)
        self._clean = cleaner and watch("cleaning", cleaner.clean)
        self._windower = Windower(spec.windowing, info, where=where, watch=watch)
        window = self._windower.window
        self._recentrer = None
        if spec.recentring and spec.recentring.active:
            self._recentrer = Recentrer(spec, window)
            self._recentre = watch("checks", self._recentrer.recentre)
            window = self._recentrer.window
        even = [1 / len(spec.classes)] * len(spec.classes)
        self._infer = watch("inference", even.copy if spec.locking else open_engine(model, window).infer)
        self._judge_amplitudes = watch("checks", DoubtCheck(spec.limits).judge)
        self._judge_familiarity = spec.familiarity and watch(
            "checks", FamiliarityCheck(spec.familiarity, window).judge
        )
        self._rate_hz = info.rate_hz

    @property
    def saturations(self) -> int:
        return self._windower.saturations

    def feed(
        self,
        counts: NDArray[np.int32],
        gaps: NDArray[np.bool_] | None = None,
        acceleration_g: NDArray[np.float32] | None = None,
    ) -> Iterator[Decision]:
        """Yield a decision for each window that these samples complete.

        Parameters
        ----------
        counts : shape (n_samples, n_stream_channels)
        gaps : shape (n_samples,)
        acceleration_g : shape (n_samples, 3)
            Needed by a model that cleans gait artefacts.
        """
        if self._clean:
            counts = self._clean(counts, gaps, acceleration_g)
        windower, recentrer = self._windower, self._recentrer
        for end_sample in windower.feed(counts, gaps):
            doubt, doubt_going_on = self._judge_amplitudes(
                windower.power_uv2, windower.fault, windower.lost_s
            )
            new_samples = windower.new_samples
            if recentrer and self._recentre(sound=not doubt):
                new_samples = ALL_NEW  # the correction itself has changed
                doubt, doubt_going_on = doubt or "settling", doubt_going_on or "settling"
            probabilities = self._infer()
            if not are_probabilities(probabilities):
                probabilities = [1 / len(probabilities)] * len(probabilities)
                doubt = doubt_going_on = doubt_going_on or "undecodable"
            if self._judge_familiarity:
                strange, strange_going_on = self._judge_familiarity(new_samples)
                doubt, doubt_going_on = doubt or strange, doubt_going_on or strange_going_on
            if recentrer:
                probabilities = recentrer.level(probabilities, doubt)
            yield Decision(end_sample / self._rate_hz, probabilities, doubt, doubt_going_on)
