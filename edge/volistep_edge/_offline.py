"""The runtime's chain and pacer over a whole recording, at full speed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from volistep_edge._cleaning.for_models import clean_ahead
from volistep_edge._control.pacer import Pacer, Pacing
from volistep_edge._decoding.chain import Chain
from volistep_edge._decoding.decision import Decision
from volistep_edge._decoding.recorded_epochs import decode_epochs, doubt_of, event_times_s
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile
from volistep_models._spec import DecisionRule


@dataclass(slots=True)
class Row:
    """One decision, and what an armed runtime would be commanding after it."""

    time_s: float
    probabilities: Sequence[float]
    state: str
    doubt: str


def decode_recording(model: ModelFile, recording: Recording, pacing: Pacing) -> Iterator[Row]:
    """A model that does not fit the recording is refused here, before the first row is asked for."""
    if model.spec.locking:
        decisions = decode_epochs(model, recording, event_times_s(model, recording))
        return (Row(each.time_s, each.probabilities, "", doubt_of(model, each)) for each in decisions)
    model, recording = clean_ahead(model, recording)
    chain = Chain(model, recording.info, where=recording.name)
    decided = chain.feed(recording.counts, recording.gaps, recording.acceleration_g)
    if model.spec.task == "phase":
        return (Row(each.time_s, each.probabilities, "", each.doubt) for each in decided)
    return pace(decided, model.spec.classes, model.spec.rule, pacing)


def pace(
    decisions: Iterable[Decision], classes: Sequence[str], rule: DecisionRule, pacing: Pacing
) -> Iterator[Row]:
    pacer = Pacer(classes, rule, pacing)
    for decision in decisions:
        state = pacer.update(decision)
        yield Row(decision.time_s, decision.probabilities, state, pacer.doubt)
