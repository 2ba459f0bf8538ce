"""Walking to the metronome: what is heard, what is marked, and what the recording can train."""

import csv
import io
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support.browser import Tab
from tests.support.home import PlainPage, wait_until
from volistep_edge._decoding.recorded_epochs import strike_times_s
from volistep_edge._gait.adaptation import TONES_HZ, label_steps, measure_adaptation
from volistep_edge._recordings.reading import read_recording
from volistep_training._adaptation.strikes import is_paced_walking
from volistep_training._adaptation.training import train_on_strikes

pytestmark = pytest.mark.realtime

# Notes each beat's pitch, its start, and the audio clock when it was scheduled.
SPY_ON_THE_SOUND = """() => {
  window.notes = [];
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (when) {
    window.audio = this.context;
    notes.push([this.frequency.value, when, this.context.currentTime]);
    start.call(this, when);
  };
}"""


class SoundingPage(PlainPage):
    """Hears each new tone at once."""

    def _show(self, cue):
        super()._show(cue)
        if cue["symbol"] == "beat":
            self.send(type="stimulus", cue=cue["id"], name=cue["detail"]["tone"], page_s=1e9, is_sure=True)


def test_the_simulated_wearer_follows_the_beat_and_an_unheard_tone_is_not_marked(browser, rig):
    rig.api.begin_visit(paced_walking=True)
    with Tab(browser, f"{rig.url}#/today") as tab:
        tab.page.evaluate(SPY_ON_THE_SOUND)
        tab.press("Other exercises")
        tab.press("Walk to the beat")
        tab.see("one step at each beat")
        tab.press("Start")
        tab.press("My helper and I are ready")
        tab.audit("metronome", "105 steps a minute")
        rig.speed = 4
        tally = rig.home.visit.run.tally
        wait_until(lambda: tally.adaptations, 60)
        rig.speed = 1
        tab.page.keyboard.press("Space")
        tab.see("What you did is saved")
        notes = np.array(tab.page.evaluate("notes"))
        tab.audit("paced-result", "Time to settle into a beat")
        assert tab.page.evaluate("notes.length") == len(notes)

        tab.press("Start again")
        tab.see("one step at each beat")
        tab.press("Start")
        tab.see("Stand up with your helper")
        wait_until(lambda: rig.home.visit.run.now_s() > 1)
        tab.page.evaluate("audio.suspend()")
        tab.press("My helper and I are ready")
        tab.see("The beat could not be played")
    assert not [
        each for each in read_recording(rig.store.recording_path(1, 2)).events if each.label in TONES_HZ
    ]
    pitches_hz, starts_s, scheduled_s = notes.T
    assert np.all(starts_s >= scheduled_s)
    tones = {330: "tone/slow", 523: "tone/normal", 880: "tone/fast"}
    beats = np.diff(starts_s) * [TONES_HZ[tones[pitch]] for pitch in pitches_hz[:-1]]
    assert np.median(beats) == pytest.approx(1)
    assert beats.min() > 0.999
    sounded = [tones[pitch] for pitch in pitches_hz[np.diff(pitches_hz, prepend=0) != 0]]
    marked = [
        each.label for each in read_recording(rig.store.recording_path(1, 1)).events if each.label in TONES_HZ
    ]
    assert marked[:2] == sounded[:2]
    first = tally.adaptations[0]
    assert first["tone"] == marked[1]
    assert first["step_time_s"] == pytest.approx(1 / TONES_HZ[marked[1]], rel=0.15)


def test_the_recording_gives_the_same_scores_and_trains_a_pace_model(rig):
    rig.speed = 60
    rig.api.begin_visit(paced_walking=True, paced_rounds=8)
    with SoundingPage(rig.api) as page:
        scores = page.do("paced-walk")
    rig.speed = 1
    assert [cue["word"] for cue in page.cues if cue["choices"]][1:] == ["Take a break"]
    recording = read_recording(rig.store.recording_path(1, 1))
    strikes_s, paced = strike_times_s(recording), scores["paced"]
    changes = measure_adaptation(strikes_s, recording.events)
    assert paced["changes"] == paced["measured"] == len(changes) >= 22
    assert paced["adaptation_s"] == pytest.approx(np.mean([each.time_s for each in changes]), abs=0.1)
    assert paced["adaptation_steps"] == pytest.approx(np.mean([each.steps for each in changes]), abs=0.2)
    assert scores["steps"] == pytest.approx(len(strikes_s), rel=0.02)
    assert scores["signal_quality"] is None  # footfalls disturb it on purpose
    marked = Counter(each.label for each in recording.events if each.label.startswith("step/"))
    assert marked == Counter(f"step/{each.label}" for each in label_steps(strikes_s, recording.events))
    (row,) = csv.DictReader(io.StringIO(rig.api.ask("GET", "wearers/1/csv").content.decode("utf-8-sig")))
    assert int(row["paced_labelled_steps"]) == marked.total()

    assert is_paced_walking([recording], None)
    assert train_on_strikes([recording]).spec.training["verdict"] != "chance"


def test_a_headset_without_an_accelerometer_is_told_why_not(rig):
    rig.api.begin_visit(paced_walking=True)
    visit = rig.home.visit
    visit.feed.info = replace(visit.feed.info, has_accelerometer=False)
    visit.refresh()
    with PlainPage(rig.api) as page:
        (offered,) = [each for each in page.visit["exercises"] if each["name"] == "paced-walk"]
        refusal = rig.api.refusal(
            "POST", "visit/exercise", {"name": "paced-walk", "page": page.state["page"]}
        )
    assert "no movement sensor" in refusal == offered["obstacle"]
