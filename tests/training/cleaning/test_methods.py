"""The methods that read later samples, and the measure of harmonics. All walking is semi-simulated."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.toy_model import toy_recording
from tests.support.walking_eeg import (
    band_uv,
    contact_events,
    harmonics,
    only_between,
    seated,
    steady_walk,
    while_walking,
)
from volistep_edge._channels import HEADSET_CHANNELS
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Event
from volistep_models._cleaning import HOST_METHODS
from volistep_training._cleaning.harmonics import harmonics_uv
from volistep_training._cleaning.methods import clean_recording
from volistep_training._cleaning.strides import find_bouts

CHANNELS = HEADSET_CHANNELS["unicorn"]


@pytest.fixture(scope="module")
def eeg(data_dir):
    return seated(data_dir, 9, 4, CHANNELS, 50)


@pytest.fixture(scope="module")
def walk(data_dir):
    return only_between(steady_walk(data_dir, 50, 160), 5, 45)


@pytest.fixture(scope="module")
def raw(eeg, walk):
    raw = while_walking(eeg, walk)
    return replace(raw, counts=raw.counts + 200_000)


@pytest.mark.parametrize(
    "labels", [["contact"] * 2, ["contact/left", "contact/right"], ["contact/right", "x"]]
)
def test_harmonics_are_measured_through_changes_of_pace(labels):
    recording = toy_recording(60)
    contacts_s = np.cumsum(0.6 + 0.1 * np.sin(np.arange(90) / 5))
    strides = np.interp(np.arange(len(recording.counts)) / 250, contacts_s, np.arange(90) / 2)
    signal_uv = np.sqrt(2) * (30 * np.sin(2 * np.pi * strides) + 40 * np.cos(2 * np.pi * 4 * strides))
    counts = np.int32(np.outer(signal_uv + 90 * np.sin(2 * np.pi * 2.5 * strides), [10, -10]))
    events = tuple(Event(time_s, 0, labels[index % 2]) for index, time_s in enumerate(contacts_s[:81]))
    recording = replace(recording, counts=counts, events=events)
    assert harmonics_uv([(recording, find_bouts(recording))]) == pytest.approx(50, rel=0.02)


@pytest.mark.parametrize(("method", "least"), list(zip(HOST_METHODS, (0.7, 0.7, 0.3), strict=True)))
def test_harmonics_fall_and_standing_is_left_alone(raw, walk, method, least):
    cleaned = clean_recording(raw, method, CHANNELS)
    assert 1 - harmonics(cleaned, walk) / harmonics(raw, walk) > least
    changed_s = np.flatnonzero((cleaned.counts != raw.counts).any(axis=1)) / 160
    assert 4.9 < changed_s[0] < changed_s[-1] < 45.1


def test_marked_contacts_serve_without_an_accelerometer(raw, walk):
    bare = replace(raw, info=replace(raw.info, has_accelerometer=False), acceleration_g=None)
    marked = replace(bare, events=contact_events(walk))
    assert harmonics(clean_recording(marked, "template", CHANNELS), walk) < 0.25 * harmonics(raw, walk)
    with pytest.raises(InputError, match="has no accelerometer and no 'contact' annotations"):
        clean_recording(bare, "template", CHANNELS)


def test_ica_first_also_takes_out_blinks(raw):
    blinks = 900 * np.exp(-(((np.arange(len(raw.counts)) / 160 % 3.1 - 1) / 0.08) ** 2))
    blinking = replace(raw, counts=raw.counts + np.int32(np.outer(blinks, [1, 0.3, 0.4, 0.3, 0.1, 0, 0, 0])))
    left = {
        method: np.polyfit(
            blinks[1000:7000], clean_recording(blinking, method, CHANNELS).counts[1000:7000, 0], 1
        )
        for method in ("template", "template-ica")
    }
    assert left["template-ica"][0] < 0.3 < 0.8 < left["template"][0]


def test_the_template_takes_no_rhythm_and_spreads_no_pop(eeg, walk):
    quiet = while_walking(eeg, walk, size=0)
    counts = quiet.counts.copy()
    counts[4000:4020, 2] += 20_000
    popped = clean_recording(replace(quiet, counts=counts), "template", CHANNELS).counts - counts
    assert np.abs(popped[:3500]).max() < 300
    ratios = band_uv(clean_recording(quiet, "template", CHANNELS), 8, 30).var(0) / band_uv(quiet, 8, 30).var(
        0
    )
    assert ((ratios > 0.99) & (ratios < 1.05)).all()  # the mean of 20 other strides may add a twentieth


@pytest.mark.parametrize("method", HOST_METHODS)
def test_odd_recordings_come_back_unharmed(raw, walk, method):
    flat = replace(raw, counts=np.zeros_like(raw.counts))
    lost = replace(raw, gaps=np.ones_like(raw.gaps), events=contact_events(walk))
    strays = replace(raw, events=tuple(Event(time_s, 0, "contact") for time_s in (-1, 3, 3, 3.5, 4, 900)))
    for recording in (flat, lost, strays):
        np.testing.assert_array_equal(clean_recording(recording, method, CHANNELS).counts, recording.counts)
