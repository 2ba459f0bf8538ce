"""A finished model, scored on recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from volistep_edge._control.pacer import Pacing
from volistep_edge._errors import InputError
from volistep_edge._offline import decode_recording
from volistep_edge._printable import listed
from volistep_edge._recordings.event_map import labelled_periods_of_each
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile
from volistep_training._scoring.identity import distinct_fingerprints
from volistep_training._scoring.scores import Scores, Tally, score


@dataclass(frozen=True)
class RunResult:
    recording: str
    held_out: bool
    scores: Scores
    tally: Tally


@dataclass(frozen=True)
class Evaluation:
    scores: Scores
    runs: tuple[RunResult, ...]


def evaluate_model(
    model: ModelFile, recordings: Sequence[Recording], event_map: Mapping[str, str] | None, pacing: Pacing
) -> Evaluation:
    """Score what an armed runtime would have commanded."""
    classes = model.spec.classes
    periods = labelled_periods_of_each(recordings, event_map)
    labels = {period.label for each in periods for period in each}
    if "idle" not in classes and labels.isdisjoint(classes):
        raise InputError(
            f"{model.name} tells apart {listed(classes)}, and the events give {listed(sorted(labels))}. "
            "Map the labels to the model's classes."
        )
    prints = distinct_fingerprints(recordings, model.spec.windowing.channels)
    tallies = [
        Tally(classes, model.spec.windowing.hop_ms / 1000).add(
            decode_recording(model, recording, pacing), each
        )
        for recording, each in zip(recordings, periods, strict=True)
    ]
    runs = (
        RunResult(recording.name, not each.is_in(model.spec.training), score([tally]), tally)
        for recording, each, tally in zip(recordings, prints, tallies, strict=True)
    )
    return Evaluation(score(tallies), tuple(runs))
