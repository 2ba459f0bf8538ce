"""Gait-locked potentials and ERSP, against planted effects and against MNE."""

from dataclasses import replace
from functools import partial
from html.parser import HTMLParser

import mne
import numpy as np
import pytest
from scipy.signal import filtfilt, iirnotch

from tests.support.command import volistep
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.footfalls import Strengths
from volistep_edge._simulation.walking import simulate_paced_walk
from volistep_training._gait.conditions import sort_contacts
from volistep_training._gait.locked import ERSP_TIMES_S, lock_to_contacts

CHANNELS = ("C3", "C4", "CP1", "CP2")


def walk(gait=2, blocks=3, seed=1):
    strengths = Strengths(response=0, gait=gait, artefacts=0)
    return simulate_paced_walk(blocks=blocks, seed=seed, channels=CHANNELS, strengths=strengths)


def lock(*recordings, labels=None, ica=False):
    return lock_to_contacts(sort_contacts(recordings, labels), CHANNELS, CHANNELS, ica=ica)


def only(recording, *starts, more=()):
    return replace(recording, events=(*(it for it in recording.events if it.label.startswith(starts)), *more))


@pytest.fixture(scope="module")
def planted():
    return walk()


@pytest.mark.parametrize(("foot", "wave_at", "rhythm_at"), [("left", "CP2", "C4"), ("right", "CP1", "C3")])
def test_planted_waves_and_rhythms_are_found_opposite_each_foot(planted, foot, wave_at, rhythm_at):
    locked = lock(planted)
    average, after = locked.averages["tone/slow", foot], (locked.times_s > 0) & (locked.times_s < 0.35)
    channel, sample = np.unravel_index(average.mean_uv[:, after].argmin(), (4, after.sum()))
    assert (CHANNELS[channel], locked.times_s[after][sample]) == (wave_at, pytest.approx(0.1, abs=0.025))
    channel, row, column = np.unravel_index(average.ersp_db.argmax(), average.ersp_db.shape)
    assert (CHANNELS[channel], locked.frequencies_hz[row]) == (rhythm_at, pytest.approx(26, abs=2))
    assert 0.4 < ERSP_TIMES_S[column] < 0.95


def test_without_them_the_interval_holds_zero_and_the_spectrum_is_level():
    for average in lock(only(walk(gait=0), "contact")).averages.values():
        assert 0.85 < np.mean(np.abs(average.mean_uv) < 1.96 * average.error_uv) < 1
        assert np.abs(average.ersp_db).max() < 2.5


def test_mne_finds_the_same_potentials_and_spectra(planted):
    recording = only(planted, "contact/left")
    locked = lock(recording)
    ours = locked.averages["walking", "left"]
    signals_uv = (recording.counts * recording.info.microvolts_per_count).T
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(signals_uv, mne.create_info(list(CHANNELS), 250, "eeg"))
        raw.filter(0.1, 100, method="iir", iir_params={"order": 2, "ftype": "butter"})
        for mains_hz in (50, 60):  # MNE's own notch has another width, which shows at 44 Hz
            raw.apply_function(partial(filtfilt, *iirnotch(mains_hz, 30, 250)))
        events = np.array([[round(it.onset_s * 250), 0, 1] for it in recording.events])
        epochs = mne.Epochs(raw, events, tmin=-1.5, tmax=1.5, baseline=(-1, 0), preload=True)
        hz = locked.frequencies_hz
        power = epochs.compute_tfr("morlet", hz, n_cycles=np.maximum(3, hz / 4), average=True, decim=5)
        power.crop(-1, 1).apply_baseline((-1, -0.01), "logratio")
        theirs_uv = epochs.average().crop(-1, 1).data
    assert ours.epochs == len(epochs)
    assert np.sqrt(np.mean((ours.mean_uv - theirs_uv) ** 2)) < 0.1 * theirs_uv.std()
    np.testing.assert_allclose(ours.ersp_db, 10 * power.data, atol=0.15)


def test_damage_and_loud_epochs_are_left_out_and_counted(planted):
    recording = only(planted, "contact")
    counts, gaps = recording.counts.copy(), recording.gaps.copy()
    gaps[5000:5050] = True
    counts[10_000:10_500, 0] = recording.info.rails[1, 0]
    counts[20_000:20_020, 1] += 20_000
    clean, spoilt = lock(recording), lock(replace(recording, counts=counts, gaps=gaps))
    assert not clean.notes
    assert ["gap" in spoilt.notes[0], "swings" in spoilt.notes[1]] == [True, True]
    for key, average in spoilt.averages.items():
        assert average.epochs < clean.averages[key].epochs
        np.testing.assert_allclose(average.mean_uv, clean.averages[key].mean_uv, atol=3)


def test_conditions_are_tones_or_periods_or_markers_or_files(planted):
    def conditions(*recordings, labels=None):
        return {name for each in sort_contacts(recordings, labels) for name in each.conditions}

    assert conditions(planted) >= {"tone/slow", "tone/normal", "tone/fast"}
    marked = only(
        planted, "contact", more=[Event(0, 60, "assisted"), Event(60, 0, "free"), Event(9, 5, "BAD_x")]
    )
    assert conditions(marked) == {"assisted", "no condition"}
    assert conditions(marked, labels=["assisted", "free"]) == {"assisted", "free"}
    bare = only(planted, "contact")
    assert conditions(replace(bare, name="a.bdf"), replace(bare, name="b.bdf")) == {"a.bdf", "b.bdf"}


def report(tmp_path, recording, *options):
    write_recording(recording, tmp_path / "walk.bdf")
    return volistep("gait", "report", tmp_path / "walk.bdf", "-o", tmp_path / "walk.html", *options)


def test_the_page_has_every_section_and_labels_stay_text(tmp_path, planted):
    result = report(
        tmp_path, only(planted, "contact", more=[Event(0, 200, "<script>$x^$")]), "--channels", "CP2,CP1,C3"
    )
    assert result.returncode == 0, result.stderr
    html = (tmp_path / "walk.html").read_text(encoding="utf-8")
    for words in ("Potentials", "Head movement", "Scalp maps", "ERSP", "Left foot", "&lt;script&gt;$x^$"):
        assert words in html
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda name, _: tags.append(name)
    parser.feed(html)
    assert ("img" in tags, "script" in tags) == (True, False)


def test_an_accelerometer_is_enough(tmp_path, planted):
    result = report(tmp_path, replace(planted, events=()), "--channels", "C3", "--ica")
    assert result.returncode == 0, result.stderr
    html = (tmp_path / "walk.html").read_text(encoding="utf-8")
    assert ("Either foot" in html, "Left foot" in html) == (True, False)


def test_what_cannot_be_analysed_is_refused(tmp_path, planted):
    still = np.tile(np.float32([0, 0, 1]), (len(planted.counts), 1))
    blind = replace(
        planted, events=(), acceleration_g=None, info=replace(planted.info, has_accelerometer=False)
    )
    for recording, options, complaint in [
        (blind, [], "no contact annotations and no accelerometer"),
        (replace(planted, events=(), acceleration_g=still), [], "shows no walking"),
        (replace(planted, events=planted.events[:6]), [], "No foot and condition has 5 contacts"),
        (planted, ["--condition", "uphill"], "Choose from"),
        (planted, ["-o", tmp_path / "walk.bdf"], "Give -o a file such as report.html"),
    ]:
        result = report(tmp_path, recording, *options)
        assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "walk.html").exists()
