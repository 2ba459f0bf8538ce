import json

import mne
import numpy as np
import pytest

from tests.support import gait
from tests.support.command import volistep
from volistep_edge._errors import InputError
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import write_recording
from volistep_training._gait.accelerometer import detect_from_acceleration
from volistep_training._gait.alignment import align_by_gait, align_by_triggers
from volistep_training._gait.events import Detection, GaitEvent, times_of
from volistep_training._gait.reading import read_gait
from volistep_training._gait.signals import Sampled

OFFSET_S, DRIFT_PPM = 7.321, 400


def on_eeg(times_s):
    return np.asarray(times_s) * (1 + DRIFT_PPM * 1e-6) + OFFSET_S


def stream(seconds, contacts_s=(), unit="m/s"):
    events = tuple(GaitEvent(time_s, "contact") for time_s in contacts_s)
    return Detection(events, 0, 100, {"": np.full(seconds * 100, np.nan)}, "", unit)


def error_s(alignment, seconds):
    ends_s = np.array([0, seconds])
    return np.abs(alignment.to_eeg(ends_s) - on_eeg(ends_s)).max()


def by_triggers(gait_s, eeg_s, seconds=600, near_s=None):
    gait_s, eeg_s = np.sort(np.round(gait_s, 2)), np.sort(np.rint(np.multiply(eeg_s, 250)) / 250)
    return align_by_triggers(
        stream(seconds), gait_s, eeg_s, eeg_duration_s=700, near_s=near_s, eeg_rate_hz=250
    )


@pytest.mark.parametrize(
    "sent_s", [[3.004, 597.001], np.arange(12, 600, 10.003), np.arange(0.5, 600, 1.0001)]
)
def test_triggers_give_offset_and_drift_within_a_sample(sent_s):
    alignment = by_triggers(sent_s, on_eeg(sent_s))
    assert error_s(alignment, 600) < 0.01
    assert alignment.drift_ppm == pytest.approx(DRIFT_PPM, abs=20)
    assert alignment.matched == len(sent_s)


@pytest.mark.parametrize("seed", range(3))
def test_lost_and_stray_triggers_do_no_harm(seed):
    random = np.random.default_rng(seed)
    sent_s = np.sort(random.uniform(0, 600, 20))
    alignment = by_triggers(
        [*sent_s[2:], 77.7], [*on_eeg(np.delete(sent_s, [9, 19])), *random.uniform(0, 700, 9)]
    )
    assert error_s(alignment, 600) < 0.01


def test_one_trigger_gives_the_offset_and_admits_the_rest():
    alignment = by_triggers([3.0], on_eeg([3.0]))
    assert alignment.drift_ppm is None
    assert alignment.uncertainty_s > 0.01
    assert alignment.offset_s == pytest.approx(OFFSET_S, abs=0.01)


@pytest.mark.parametrize(
    ("gait_s", "eeg_s", "message"),
    [
        (np.arange(1, 600, 5), np.arange(2, 700, 5), "ambiguous"),
        ([3], [10, 20], "No offset pairs"),
        (*np.random.default_rng(0).uniform(0, 600, (2, 15)), "No offset pairs|ambiguous"),
    ],
)
def test_triggers_that_do_not_settle_it_are_refused(gait_s, eeg_s, message):
    with pytest.raises(InputError, match=message):
        by_triggers(gait_s, eeg_s)


def test_a_train_that_ran_through_both_recordings_needs_a_rough_offset():
    sent_s = np.arange(-7, 693, 5.0)
    gait_s, eeg_s = sent_s[(sent_s > 0) & (sent_s < 600)], on_eeg(sent_s)
    with pytest.raises(InputError, match=r"ambiguous.*--near"):
        by_triggers(gait_s, eeg_s[: len(gait_s)])
    assert error_s(by_triggers(gait_s, np.delete(eeg_s, 2), near_s=6), 600) < 0.01


def test_an_hour_of_steps_with_jitter_and_losses():
    random = np.random.default_rng(0)
    steps_s = np.cumsum(random.normal(0.57, 0.02, 6200))
    seen_s, felt_s = ((steps_s + random.normal(0, 0.008, 6200))[random.random(6200) > 0.05] for _ in range(2))
    assert error_s(align_by_gait(stream(3600, seen_s), stream(3700, on_eeg(felt_s), "g")), 3600) < 0.002


def test_steps_like_clockwork_are_refused():
    steps_s = np.arange(1, 59, 0.6)
    with pytest.raises(InputError, match="ambiguous"):
        align_by_gait(stream(60, steps_s), stream(70, on_eeg(steps_s), "g"))


@pytest.fixture(scope="module")
def insoles(data_dir):
    path = data_dir / "gait" / "insoles" / "JuCo01_01.txt"
    detection = read_gait(path, "force").detection
    return (
        path,
        detection,
        gait.on_eeg_clock(gait.bounce_of(detection), detection.rate_hz, OFFSET_S, DRIFT_PPM),
    )


def test_another_persons_walk_is_refused(data_dir, insoles):
    other = read_gait(data_dir / "gait" / "insoles" / "JuPt01_01.txt", "force").detection
    with pytest.raises(InputError, match=r"ambiguous|No offset"):
        align_by_gait(other, detect_from_acceleration(Sampled(insoles[2], 250)))


def test_merging_by_gait_gives_one_file_that_mne_and_we_open(insoles, tmp_path):
    path, detection, acceleration_g = insoles
    eeg = gait.headset(acceleration_g, events=[Event(1, 2, "tone/slow"), Event(2, 0, "contact")])
    eeg.gaps[100:120] = True
    write_recording(eeg, tmp_path / "eeg.bdf")
    words = ["gait", "align", tmp_path / "eeg.bdf", path, "--kind", "force", "-o", tmp_path / "merged.bdf"]
    result = volistep(*words, "--json")
    report = json.loads(result.stdout)
    assert (report["method"], report["offset_s"]) == ("waveform", pytest.approx(OFFSET_S, abs=0.002))
    assert report["drift_ppm"] == pytest.approx(DRIFT_PPM, abs=30)

    before, merged = read_recording(tmp_path / "eeg.bdf"), read_recording(tmp_path / "merged.bdf")
    assert merged.info.channels == before.info.channels
    for part in ("counts", "gaps", "acceleration_g"):
        np.testing.assert_array_equal(getattr(merged, part), getattr(before, part))
    np.testing.assert_array_equal(merged.info.rails, before.info.rails)
    labels = {"tone/slow", "contact/left", "contact/right", "toe_off/left", "toe_off/right"}
    assert {event.label for event in merged.events} == labels

    raw = mne.io.read_raw_bdf(tmp_path / "merged.bdf", infer_types=True, verbose="error")
    assert raw.get_channel_types(["C3", "gait left"]) == ["eeg", "misc"]
    onsets_s = raw.annotations.onset[raw.annotations.description == "contact/left"]
    assert onsets_s == pytest.approx(on_eeg(times_of(detection.events, "contact", "left")), abs=0.002)
    force_n = raw.get_data("gait left")[0]
    assert np.median(force_n[raw.time_as_index(onsets_s - 0.1)]) < 30
    assert np.median(force_n[raw.time_as_index(onsets_s + 0.2)]) > 700

    assert "already exists" in volistep(*words).stderr


def test_triggers_from_a_column_or_a_list_and_a_known_delay(insoles, tmp_path):
    data, sent_s = np.loadtxt(insoles[0], usecols=(0, 17, 18)), np.array([2.003, 11.507, 30.001, 51.208])
    line = np.any((data[:, :1] >= sent_s) & (data[:, :1] < sent_s + 0.1), axis=1)
    path, listing, eeg = tmp_path / "force.csv", tmp_path / "flashes.csv", tmp_path / "eeg.bdf"
    np.savetxt(path, np.column_stack([data, line]), "%g", ",", header="time_s,left,right,sync", comments="")
    np.savetxt(listing, sent_s, "%g", header="time_s", comments="")
    events = [Event(time_s + 0.04, 0, "S 1") for time_s in on_eeg(sent_s)]
    write_recording(gait.headset(seconds=70, events=[*events, Event(20, 0, "cough")]), eeg)
    for file, options in ((path, []), (insoles[0], ["--trigger-times", listing, "--trigger", "S 1"])):
        result = volistep("gait", "align", eeg, file, "--kind", "force", "--delay-ms", 40, *options)
        assert "4 triggers" in result.stdout, result.stderr
        assert float(result.stdout.split()[4]) == pytest.approx(OFFSET_S, abs=0.01)

    assert "has no triggers" in volistep("gait", "align", eeg, insoles[0], "--kind", "force").stderr
    assert (
        "Choose from S 1, cough"
        in volistep("gait", "align", eeg, path, "--kind", "force", "--trigger", "x").stderr
    )
