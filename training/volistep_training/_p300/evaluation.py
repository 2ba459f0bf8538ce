"""A finished P300 model, scored on recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from volistep_edge._decoding.decision import log_odds
from volistep_edge._decoding.recorded_epochs import decode_epochs
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile
from volistep_training._p300.markers import flashes_of_each
from volistep_training._p300.scores import Flashes
from volistep_training._scoring.identity import distinct_fingerprints


@dataclass(frozen=True)
class FlashRun:
    recording: str
    held_out: bool
    flashes: Flashes


def evaluate_p300(
    model: ModelFile, recordings: Sequence[Recording], event_map: Mapping[str, str] | None
) -> list[FlashRun]:
    """Without a map, the labels are those that the model was trained with, or class names."""
    spec = model.spec
    assert spec.locking is not None
    events = flashes_of_each(recordings, event_map, known=dict(spec.locking.markers))
    prints = distinct_fingerprints(recordings, spec.windowing.channels)
    target, runs = spec.classes.index("target"), []
    for recording, own, fingerprint in zip(recordings, events, prints, strict=True):
        decisions = list(decode_epochs(model, recording, [event.onset_s for event in own]))
        flashes = Flashes(
            np.array([log_odds(decision.probabilities[target]) for decision in decisions]),
            np.array([event.label == "target" for event in own]),
            np.array([bool(decision.doubt) for decision in decisions]),
        )
        runs.append(FlashRun(recording.name, not fingerprint.is_in(spec.training), flashes))
    return runs
