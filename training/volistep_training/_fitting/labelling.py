"""The trials of a calibration, with the examples of artefacts and of walking that it may hold."""

from collections.abc import Mapping, Sequence

from volistep_edge._recordings.event_map import labelled_periods_of_each
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import IMAGERY_CLASSES
from volistep_training._fitting.own_labels import ASSISTED_WALKING, IDLE_EXAMPLES
from volistep_training._fitting.windows import Trial


def find_trials(recordings: Sequence[Recording], event_map: Mapping[str, str] | None) -> list[Trial]:
    """Return the trials by run, then by onset. Those of `IDLE_EXAMPLES` are idle, but not `usual`."""
    labels = {event.label for recording in recordings for event in recording.events}
    if event_map is None and "idle" in labels and not labels.isdisjoint(IDLE_EXAMPLES):
        own = {name: name for name in IMAGERY_CLASSES} | dict.fromkeys(IDLE_EXAMPLES, "idle")
        event_map = {label: name for label, name in own.items() if label in labels}
    # Assisted walking may have a recording to itself.
    runs = [
        run
        for run, recording in enumerate(recordings)
        if {event.label for event in recording.events} != {ASSISTED_WALKING}
        or ASSISTED_WALKING in (event_map or ())
    ] or [0]
    trials = []
    for run, periods in zip(
        runs, labelled_periods_of_each([recordings[run] for run in runs], event_map), strict=True
    ):
        examples_s = {
            max(event.onset_s, 0) for event in recordings[run].events if event.label in IDLE_EXAMPLES
        }
        trials += [
            Trial(run, period, usual=period.label != "idle" or period.onset_s not in examples_s)
            for period in periods
        ]
    return trials


def find_walking(recordings: Sequence[Recording]) -> list[Trial]:
    return [
        Trial(run, event)
        for run, recording in enumerate(recordings)
        for event in recording.events
        if event.label == ASSISTED_WALKING
    ]
