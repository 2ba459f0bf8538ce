from dataclasses import replace

import numpy as np
import pytest

from volistep_edge._errors import InputError
from volistep_edge._recordings.event_map import labelled_periods, labelled_periods_of_each, parse_event_map
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._stream import StreamInfo

FEET = {"T0": "idle", "T2": "walk"}


def ten_seconds(*events):
    info = StreamInfo.from_converter(["Cz"], 10, microvolts_per_count=1, bits=16)
    counts, gaps = np.zeros((100, 1), np.int32), np.zeros(100, bool)
    return Recording("a.edf", info, counts, gaps, tuple(Event(*event) for event in events))


def test_a_map_is_parsed():
    parsed = parse_event_map("T0=idle, both feet = Walk,code=2=walk")
    assert parsed == {"T0": "idle", "both feet": "walk", "code=2": "walk"}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "not LABEL=CLASS"),
        ("T0=idle,T2", "'T2' in the event map is not LABEL=CLASS"),
        ("=idle", "not LABEL=CLASS"),
        ("idle=T0", "'T0' in the event map is not a class.*idle, walk, left, right"),
        ("T0=idle,T0=walk", "T0 both idle and walk"),
    ],
)
def test_a_bad_map_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_event_map(text)


def test_periods_are_relabelled_sorted_clipped_and_counted_once():
    recording = ten_seconds((8, 4, "T2"), (-1, 3, "T0"), (2, 2, "T1"), (12, 4, "T0"), (8, 4, "T2"))
    assert labelled_periods(recording, FEET) == [Event(0, 2, "idle"), Event(8, 2, "walk")]


def test_class_names_need_no_map():
    recording = ten_seconds((0, 4, "idle"), (1, 0, "note"), (4, 4, "left"))
    assert labelled_periods(recording, None) == [Event(0, 4, "idle"), Event(4, 4, "left")]


@pytest.mark.parametrize(
    ("events", "event_map", "complaint"),
    [
        ([(0, 4, "T0"), (4, 4, "T1")], FEET, "a.edf has no event labelled T2.*it has: T0, T1"),
        ([(0, 4, "T0"), (4, 4, "T2")], FEET | {"T11": "walk"}, "no event labelled T11"),
        ([(0, 4, "T0")], None, "--events.*it has T0"),
        ([], FEET, "no event at all"),
        ([], None, "no event at all"),
        ([(0, 10, "T0"), (4, 4, "T2")], FEET, "both idle and walk at 4 s"),
    ],
)
def test_unusable_labels_are_refused(events, event_map, complaint):
    with pytest.raises(InputError, match=complaint):
        labelled_periods(ten_seconds(*events), event_map)


def test_a_set_may_hold_a_rest_run_but_must_hold_every_label():
    task, rest = ten_seconds((0, 4.1, "T0"), (4, 4, "T2")), ten_seconds((0, 10, "T0"))
    assert [len(periods) for periods in labelled_periods_of_each([task, rest], FEET)] == [2, 1]
    with pytest.raises(InputError, match="None of the recordings has an event labelled T2"):
        labelled_periods_of_each([rest, rest], FEET)
    with pytest.raises(InputError, match="Leave it out"):
        labelled_periods_of_each([task, ten_seconds((0, 4, "other"))], FEET)


def test_a_marker_starts_a_trial_that_ends_by_the_next(caplog):
    recording = ten_seconds((0, 0, "T0"), (1, 0, "beep"), (3, 0.004, "T2"), (8, 0, "t0."))
    assert labelled_periods(recording, FEET) == [Event(0, 3, "idle"), Event(3, 4, "walk")]
    assert "--trial-seconds" in caplog.text
    assert "leaving out the events labelled t0." in caplog.text


def test_the_users_trial_length_also_stretches_a_short_cue():
    recording = replace(ten_seconds((0, 2, "T0"), (3, 1.25, "T2")), trial_s=6)
    assert labelled_periods(recording, FEET) == [Event(0, 2, "idle"), Event(3, 6, "walk")]
