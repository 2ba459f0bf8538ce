"""A model that is locked to events, over a whole recording."""

import itertools
import logging
from collections.abc import Iterable, Iterator

from volistep_edge._cleaning.for_models import clean_ahead
from volistep_edge._decoding.decision import Decision
from volistep_edge._decoding.epoch_chain import EpochChain
from volistep_edge._errors import InputError
from volistep_edge._gait.strikes import StrikeDetector
from volistep_edge._printable import listed
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile

_log = logging.getLogger(__name__)


def event_times_s(model: ModelFile, recording: Recording) -> list[float]:
    """When the model's events happen in this recording, in order."""
    locking = model.spec.locking
    assert locking is not None
    if locking.to == "heel-strikes":
        return strike_times_s(recording)
    labels = dict(locking.markers)
    times_s = sorted(event.onset_s for event in recording.events if event.label in labels)
    if not times_s:
        _log.warning(
            "%s has no marker labelled %s, so it has no rows. It has %s.",
            recording.name,
            listed(labels),
            listed(sorted({event.label for event in recording.events})),
        )
    return times_s


def strike_times_s(recording: Recording) -> list[float]:
    if recording.acceleration_g is None:
        raise InputError(
            f"{recording.name} has no accelerometer, so its heel strikes cannot be found. "
            "Record with a headset that has one."
        )
    rate_hz = recording.info.rate_hz
    strikes = StrikeDetector(rate_hz).push(recording.acceleration_g, recording.gaps)
    return [sample / rate_hz for sample in strikes]


def decode_epochs(model: ModelFile, recording: Recording, times_s: Iterable[float]) -> Iterator[Decision]:
    """One decision for each of the rising `times_s`. A model that does not fit is refused at once."""
    model, recording = clean_ahead(model, recording)
    chain = EpochChain[None](model, recording.info, where=recording.name)
    for time_s in times_s:
        chain.mark(time_s, None)
    fed = chain.feed(recording.counts, recording.gaps, recording.acceleration_g)
    decided = itertools.chain(fed, chain.finish())
    return (decision for _, decision in decided)


def doubt_of(model: ModelFile, decision: Decision) -> str:
    """Whoever strikes a heel is walking, so the limits for going on apply."""
    locking = model.spec.locking
    return decision.doubt_going_on if locking and locking.to == "heel-strikes" else decision.doubt
