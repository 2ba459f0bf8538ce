"""Exercises and days, through the real server, with a page that is no browser."""

import contextlib
import io
import os
import shlex
import sys
import zipfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest

from tests.support.command import volistep
from tests.support.headsets import Wire
from tests.support.home import PlainPage, imagine_clearly, wait_until
from tests.support.secured import SecuredMosquitto, reachable_folder
from tests.support.toy_model import toy_model
from volistep_edge._home.exercises.cue_paced import AGREED, CONTRADICTED, MODIFIED
from volistep_edge._home.programme.lesson import prepare_lesson
from volistep_edge._home.storage.tally import Tally
from volistep_edge._recordings.reading import read_recording
from volistep_edge._simulation.headsets.streams import SimulatedUnicorn
from volistep_models._file import METADATA_KEY, attach_spec, read_model
from volistep_training._export.twin import make_twin

pytestmark = pytest.mark.realtime


def events_of(rig, run):
    return read_recording(rig.store.recording_path(1, run)).events


def altered(path, **training):
    """The model at `path` with another training record."""
    model = onnx.load(path)
    kept = [entry for entry in model.metadata_props if entry.key != METADATA_KEY]
    del model.metadata_props[:]
    model.metadata_props.extend(kept)
    spec = read_model(path).spec
    return attach_spec(model.SerializeToString(), replace(spec, training=spec.training | training))


def test_a_calibration_holds_every_kind_of_block(trained):
    assert Counter(event.label for event in events_of(trained, 1) if not event.label.startswith("BAD_")) == {
        "assisted-walking": 1,
        "idle/eyes-closed": 1,
        "idle/blink": 1,
        "idle/jaw": 1,
        "idle/hands": 1,
        "idle": 13,
        "walk": 12,
    }


def test_a_cue_is_stamped_when_it_was_painted_not_when_it_was_sent_or_reported(trained):
    spikes_s = []

    def tick(block):
        """Put a spike in the EEG each second, and note when: a trigger line."""
        if not spikes_s or block.arrival_s - spikes_s[-1] > 1:
            block.counts[-1, 0] = 8_000_000
            spikes_s.append(block.arrival_s)

    trained.api.begin_visit()
    with PlainPage(trained.api) as page:
        page.paint_s = page.report_s = 0.6
        page.start("cue-paced")
        wait_until(lambda: page.cues)
        trained.spoil = tick
        cue = wait_until(lambda: next((cue for cue in page.cues if cue["sound"] == "cue"), None))
        wait_until(lambda: spikes_s[-1] > cue["shown_s"] + 1.5)
        page.send(type="stop")
        page.result()
    recording = read_recording(trained.store.recording_path(1, 2))
    spikes_eeg_s = (np.flatnonzero(recording.counts[:, 0] == 8_000_000) + 1) / 250
    painted_eeg_s = np.interp(cue["shown_s"], spikes_s[: len(spikes_eeg_s)], spikes_eeg_s)
    (mark,) = (event for event in recording.events if event.label == cue["symbol"])
    assert mark.onset_s == pytest.approx(painted_eeg_s, abs=0.15)


def test_a_generic_model_starts_the_avatar_at_once_but_never_the_orthosis(rig, broker):
    rig.speed = 30
    rig.api("PUT", "orthosis", {"url": broker.url, "device": "left-ankle"})
    rig.api.begin_visit(cued_rounds=2)
    with PlainPage(rig.api) as page:
        start = {"name": "cue-paced", "orthosis": True, "page": page.state["page"]}
        assert "a decoder of your own" in rig.api.refusal("POST", "visit/exercise", start)
        assert page.do("cue-paced")["cues"] == 2
    assert rig.api.visits()[0]["runs"][0]["model"] == "generic-unicorn"


def test_modified_feedback_is_chosen_marked_unscored_and_kept_from_the_orthosis(trained, broker):
    trained.speed = 40
    trained.api("PUT", "orthosis", {"url": broker.url, "device": "left-ankle"})
    trained.api.begin_visit()
    with PlainPage(trained.api) as page:
        start = {"name": "modified", "page": page.state["page"]}
        assert "not on offer" in trained.api.refusal("POST", "visit/exercise", start)
        trained.api("PUT", "wearers/1", {"modified_feedback": True})
        assert "never moves the orthosis" in trained.api.refusal(
            "POST", "visit/exercise", start | {"orthosis": True}
        )
        trained.spoil = lambda block: block.counts.fill(0)  # so that only modified feedback can move it
        scores = page.do("modified")
    events = events_of(trained, 2)
    cued = [event.label for event in events if event.label in ("idle", "walk")]
    fed_back = [event.label for event in events if event.label.startswith("feedback/")]
    assert (fed_back[4:16].count(MODIFIED), fed_back.count(MODIFIED), scores["modified_trials"]) == (8, 8, 8)
    pairs = Counter(zip(cued, fed_back, strict=True))
    assert [cue["word"] for cue in page.cues].count("Walking") == pairs["walk", MODIFIED] > 0
    assert (scores["hits"], scores["steps"], scores["cues"]) == (0, 0, pairs["walk", CONTRADICTED])
    assert scores["rest_minutes"] * 60 == pytest.approx(3.9 * pairs["idle", AGREED], abs=1)


def test_switch_mode_takes_one_step_for_each_imagery(trained, monkeypatch):
    imagine_clearly(monkeypatch)
    trained.speed = 8
    trained.api.begin_visit(self_paced_trials=3)
    with PlainPage(trained.api) as page:
        scores = page.do("switch")
    asked = [cue["word"] for cue in page.cues]
    assert scores["self_paced"]["switch"]["trials"] == 3
    assert 0 < asked.count("Relax") <= scores["steps"] <= asked.count("Step")


@pytest.mark.parametrize("modified", [False, True])
def test_the_stages_follow_the_days(trained, modified):
    stages = []
    with PlainPage(trained.api) as page:
        for trained.day in (0, 1, 1, 2, 3):
            trained.api.begin_visit(modified_feedback=modified)
            visit = page.fresh()
            stages.append(visit["stage"])
            run = trained.store.add_run(
                visit["id"],
                visit["plan"][0]["name"],
                trained.store.wearer(1).settings,
                model="",
                with_orthosis=False,
            )
            trained.store.save_run(run, Tally(), "completed")
            trained.api("PUT", "visit", {})
    assert stages == [
        "Cues only",
        "Cue-paced",
        "Cue-paced",
        "Modified feedback" if modified else "Self-paced",
        "Self-paced",
    ]
    assert [step["name"] for step in visit["plan"]] == ["cue-paced", "training", "continuous"]


def test_what_a_visit_does_after_midnight_counts_for_its_plan(rig):
    rig.api.begin_visit()
    rig.day = 1
    run = rig.store.add_run(1, "calibration", rig.store.wearer(1).settings, model="", with_orthosis=False)
    rig.store.save_run(run, Tally(), "completed")
    rig.home.visit.refresh()
    with PlainPage(rig.api) as page:
        assert page.visit["plan"][0] == {"name": "calibration", "done": True}


def test_an_exercise_that_cannot_begin_is_not_left_under_way(trained):
    with (
        reachable_folder() as folder,
        SecuredMosquitto(folder / "broker", ["leg"]) as broker,
        PlainPage(trained.api) as page,
    ):
        login = str(broker.login("leg", "viewer"))
        trained.api("PUT", "orthosis", {"url": broker.url, "device": "leg", "login": login})
        trained.api.begin_visit()
        start = {"name": "continuous", "orthosis": True, "page": page.state["page"]}
        assert "Use the device's runtime login" in trained.api.refusal("POST", "visit/exercise", start)
        trained.api("DELETE", "orthosis")
    assert [run["outcome"] for run in trained.api.visits()[-1]["runs"]] == ["interrupted"]


def test_retraining_uses_all_days_and_is_judged_on_trials_that_neither_model_saw(
    trained, tmp_path, monkeypatch
):
    imagine_clearly(monkeypatch)
    trained.api.begin_visit()
    with PlainPage(trained.api) as page:
        trained.api("POST", "visit/training")
        assert "too few new trials" in page.result()["problem"]
        trained.speed = 30
        assert page.do("cue-paced")["hits"] >= 5
        trained.speed = 1
        findings = page.train()
    lesson = prepare_lesson(
        trained.store,
        replace(trained.store.history(1), models=trained.store.history(1).models[:1]),
        trained.home.visit.montage,
        tmp_path,
    )
    whole, first, test = map(
        read_recording, (trained.store.recording_path(1, 2), lesson.recordings[1], lesson.test)
    )
    assert np.array_equal(
        np.vstack([first.counts[~first.gaps], test.counts[~test.gaps]]), whole.counts[~whole.gaps]
    )
    assert read_model(trained.store.model_path(1, 2)).spec.training["trials"]["walk"] == 12 + 5
    new, former = findings["comparison"]["new"], findings["comparison"]["former"]
    assert new["imagery_periods"] == former["imagery_periods"] == 5
    assert trained.store.history(1).models[-1]["adopted"] == (findings["decision"] == "better")


def test_without_the_train_extra_recordings_go_out_and_a_model_comes_back(trained, tmp_path, monkeypatch):
    monkeypatch.setattr("volistep_edge._home.visit.visit.can_train_here", lambda: False)
    monkeypatch.chdir(tmp_path)

    def bring(content):
        trained.api("PUT", "visit/model", content)
        result = page.result()
        return result["problem"] or result["findings"]["decision"]

    trained.api.begin_visit(cued_rounds=4)
    former = trained.store.model_path(1, 1)
    with PlainPage(trained.api) as page:
        assert "Download the recordings" in trained.api.refusal("POST", "visit/training")
        assert "not an ONNX file" in bring(b"a holiday photograph")
        assert "has no verdict" in bring(toy_model().content)
        assert bring(altered(former, verdict="chance")) == "chance"
        assert bring(former.read_bytes()) == "untested"
        trained.speed = 30
        page.do("cue-paced")
        trained.speed = 1

        archive = zipfile.ZipFile(io.BytesIO(trained.api.ask("GET", "visit/recordings").content))
        archive.extractall()
        (command,) = (
            shlex.split(line)
            for line in archive.read("README.txt").decode().splitlines()
            if "volistep train" in line
        )
        assert command[2:4] == ["run-00001.bdf", "run-00002-first-half.bdf"]
        assert (
            volistep(
                *command[1:3], *command[4:], "--channels", "PO7,Oz,PO8", "--pipeline", "csp-lda"
            ).returncode
            == 0
        )
        assert bring(altered("model.onnx", verdict="practise")) == "worse"
        assert bring(former.read_bytes()) == "better"  # for it scores exactly as well
    assert [bool(model["adopted"]) for model in trained.store.history(1).models] == [
        True,
        False,
        False,
        False,
        True,
    ]


def test_someone_elses_model_is_refused_and_damaged_files_do_not_block_the_next(trained):
    def bring(content):
        trained.api("PUT", "visit/model", content)
        return page.result()

    path = trained.store.model_path(1, 1)
    own = path.read_bytes()
    only_regularised = altered(path, recordings=[], others=read_model(path).spec.training["recordings"])
    path.write_bytes(own[:100])
    run = trained.store.add_run(
        1, "calibration", trained.store.wearer(1).settings, model="", with_orthosis=False
    )
    trained.store.save_run(run, Tally(trials={"idle": 9, "walk": 9}), "completed")
    trained.store.recording_path(1, run).write_bytes(bytes(4096))
    with PlainPage(trained.api) as page:
        trained.api.begin_visit(trained.api("POST", "wearers", {"name": "Wearer B"})["id"])
        assert "someone else's" in bring(own)["problem"]
        assert page.visit["model"] == "generic"
        trained.api("PUT", "visit", {})

        trained.api.begin_visit()
        assert "someone else's" in bring(only_regularised)["problem"]
        assert page.visit["model"] == "generic"
        assert bring(own)["findings"]["decision"] == "first"
        assert page.visit["model"] == "personal"


def test_without_onnxruntime_a_tflite_model_is_asked_for_and_takes_the_place(trained, monkeypatch):
    def bring(content):
        trained.api("PUT", "visit/model", content)
        return page.result()

    original = read_model(trained.store.model_path(1, 1))
    twin, _ = make_twin(original)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    trained.api.begin_visit()
    with PlainPage(trained.api) as page:
        assert page.fresh()["model"] == "generic"
        lesson = zipfile.ZipFile(io.BytesIO(trained.api.ask("GET", "visit/recordings").content))
        assert "-o model.tflite" in lesson.read("README.txt").decode()
        assert "volistep convert" in bring(original.content)["problem"]
        assert bring(twin)["findings"]["decision"] == "first"
        assert page.visit["model"] == "personal"
    assert trained.store.model_path(1, 2).name == "model-00002.tflite"


def test_training_runs_at_low_priority_and_can_be_cancelled(trained):
    def training_processes():
        found = []
        for path in Path("/proc").glob("[0-9]*/cmdline"):
            with contextlib.suppress(OSError):
                found += [int(path.parent.name)] * (bytes(trained.folder) in path.read_bytes())
        return found

    trained.store.database.change("DELETE FROM models")
    trained.api.begin_visit()
    with PlainPage(trained.api) as page:
        trained.api("POST", "visit/training")
        (pid,) = wait_until(training_processes)
        wait_until(lambda: os.getpriority(os.PRIO_PROCESS, pid) == 10)
        assert "under way" in trained.api.refusal(
            "POST", "visit/exercise", {"name": "calibration", "page": page.state["page"]}
        )
        trained.api("DELETE", "visit/training")
        assert (page.fresh()["training"], training_processes()) == (None, [])
    assert list(trained.store.scratch_folder.iterdir()) == []


def test_a_real_driver_keeps_its_own_history_and_an_unplugged_headset_ends_the_exercise(trained, tmp_path):
    source = f"unicorn:{tmp_path / 'tty'}"
    assert "not a headset's address" in trained.api.refusal(
        "POST", "visit", {"wearer": 1, "source": f"replay:{trained.store.recording_path(1, 1)}"}
    )
    with Wire(SimulatedUnicorn()) as wire, PlainPage(trained.api) as page:
        wire.plug_terminal(tmp_path / "tty")
        trained.api("POST", "visit", {"wearer": 1, "source": source})
        assert (page.fresh()["stage"], page.visit["model"] != "personal") == ("Cues only", True)
        page.start("calibration")
        wait_until(lambda: page.cues)
        wire.unplug()
        assert page.result()["fault"]["title"] == "The headset stopped sending"
        wire.plug_terminal(tmp_path / "tty")
        trained.api("POST", "visit/headset")
        assert not page.fresh()["is_silent"]
    assert [each["source"] for each in trained.api("GET", "wearers/1")["headsets"]] == [source]


def test_a_search_without_bluetooth_says_so(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path / 'no-bus'}")
    assert "Switch Bluetooth on" in rig.api.refusal("POST", "headsets")


def test_a_visit_that_nobody_attends_lets_go_of_the_headset(rig, monkeypatch):
    monkeypatch.setattr("volistep_edge._home.home.ABANDONED_AFTER_S", 0.1)
    rig.api.begin_visit()
    wait_until(lambda: rig.api.visits()[0]["outcome"] == "interrupted")
