import errno
import io
import itertools
import math
import os
import threading
import time
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest

from tests.support.command import volistep
from tests.support.instant import blocks_of, stop_pacing
from tests.support.toy_model import toy_recording
from volistep_edge._errors import InputError
from volistep_edge._recordings import recorder as recorder_module
from volistep_edge._recordings.bdf_format import BdfFormat
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recorder import Recorder
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.writing import BdfWriter, write_recording
from volistep_edge._simulation.wearer import SimulatedWearer, simulate_recording
from volistep_edge._sources.opening import make_source
from volistep_edge._sources.source import cues_of
from volistep_edge._sources.timed import TimedSource
from volistep_edge._stream import Block
from volistep_training._fitting.training import train_model

pytestmark = pytest.mark.realtime


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.bdf"


def record(recording, path, cuts=None, **options):
    with Recorder(path, **options) as recorder:
        recorder.begin(recording.info)
        for block in blocks_of(recording, cuts):
            recorder.add(block)
    return recorder


def wait_until(holds):
    give_up_s = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < give_up_s
        time.sleep(0.01)


def test_mne_and_edfio_read_counts_motion_gaps_cues_and_commands(path):
    recording = toy_recording(2.5)
    motion_g = np.random.default_rng(0).integers(-32768, 32768, (625, 3)).astype(np.float32) / 4096
    recording = replace(
        recording, info=replace(recording.info, has_accelerometer=True), acceleration_g=motion_g
    )
    recording.gaps[240:260] = True
    blocks = blocks_of(recording)
    blocks[40].markers = ((100, "tone"),)
    with Recorder(path, clock=lambda: 2.25) as recorder:
        recorder.begin(recording.info)
        for block in blocks:
            recorder.add(block)
        recorder.annotate(1.5, "walk", 0.5)
        recorder.note_command({"cmd": "step", "side": "left", "seq": 1})
    assert recorder.summary() == f"Recorded 2.5 s in {path}, 0.08 s of it lost."

    raw = mne.io.read_raw_bdf(path, verbose="warning")
    assert raw.ch_names == ["C3", "Cz", "Accel X", "Accel Y", "Accel Z"]
    assert [(note["onset"], note["duration"], note["description"]) for note in raw.annotations] == [
        (0.4, 0, "tone"),
        (0.96, 0.04, "BAD_gap"),
        (1.0, 0.04, "BAD_gap"),
        (1.5, 0.5, "walk"),
        (2.25, 0, "command:step left"),
        (2.5, 0.5, "BAD_padding"),
    ]
    held = np.r_[:240, [239] * 20, 260:625, [624] * 125]
    np.testing.assert_allclose(raw.get_data()[:2].T * 1e6, recording.counts[held] * 0.1, atol=0.3)
    np.testing.assert_allclose(raw.get_data()[2:].T, motion_g[held], atol=1e-9)
    bdf = edfio.read_bdf(path)
    np.testing.assert_array_equal(bdf.signals[1].digital, recording.counts[held, 1])
    assert [signal.physical_dimension for signal in bdf.signals] == ["uV", "uV", "g", "g", "g"]
    assert bdf.recording.additional == ("format=1",)
    assert path.stat().st_mode & 0o777 == 0o600


def test_how_the_stream_is_cut_changes_no_byte_after_the_start_time(tmp_path):
    recording = toy_recording(3.3)
    recording.gaps[:3] = recording.gaps[245:520] = True
    for name, cuts in {"whole": [], "single": range(825), "odd": range(0, 825, 77)}.items():
        record(recording, tmp_path / f"{name}.bdf", cuts)
    assert len({each.read_bytes()[184:] for each in tmp_path.iterdir()}) == 1


def test_cues_keep_their_time_early_or_late_and_add_no_record(path):
    recording = toy_recording(3)
    with Recorder(path, clock=lambda: 3.4) as recorder:
        recorder.begin(recording.info)
        recorder.annotate(2.5, "early", 0.25)
        recorder.annotate(9, "never reached")
        for block in blocks_of(recording):
            recorder.add(block)
        wait_until(lambda: path.read_bytes()[236:244].strip() == b"3")
        recorder.annotate(0.125, "late", 1)
        for fields in ({"cmd": "walk", "renew": True}, *[{"cmd": "halt", "reason": "headset silent"}] * 3):
            recorder.note_command(fields)
        with pytest.raises(InputError, match="cannot be at nan s"):
            recorder.annotate(float("nan"), "walk")
    again = read_recording(path)
    assert again.events == (
        Event(0.125, 1, "late"),
        Event(2.5, 0.25, "early"),
        Event(2.996, 0, "command:halt headset silent"),
    )
    assert len(again.counts) == 750


def test_a_flood_of_gaps_and_cues_loses_none(path):
    recording = toy_recording(2)
    recording.gaps[1:250:2] = True
    script = [Event(n / 250, 0, f"cue {n} " + "é" * 50) for n in range(100)]
    record(recording, path, script=script)
    again = read_recording(path)
    assert list(again.events) == script
    assert again.gaps[:500][recording.gaps].all()
    assert not again.gaps[250:500].any()
    assert again.gaps[500:].all()
    np.testing.assert_array_equal(again.counts[:500][~recording.gaps], recording.counts[~recording.gaps])


def test_cues_that_outrun_the_records_room_do_not_pile_up(path, monkeypatch):
    monkeypatch.setattr(recorder_module, "MAX_WAITING_ANNOTATIONS", 50)
    recording = toy_recording(4)
    with Recorder(path) as recorder:
        recorder.begin(recording.info)
        for second in range(4):
            for number in range(40):  # a record holds four of these
                recorder.annotate(second, f"{number:0400}")
            recorder.add(Block(recording.counts[250 * second : 250 * (second + 1)], 0.0))
            wait_until(lambda: recorder._writer.records > second)  # noqa: B023
    assert "some are missing" in recorder.summary()
    assert 50 <= len(read_recording(path).events) <= 50 + 4 * 4


@pytest.mark.parametrize("rate_hz", [127.5, 255.9, 249.98765])
def test_records_last_at_most_a_second_at_any_rate(path, rate_hz):
    record(toy_recording(3, rate_hz=rate_hz), path)
    assert edfio.read_bdf(path).data_record_duration <= 1
    assert read_recording(path).info.rate_hz == pytest.approx(rate_hz, rel=1e-6)


def test_each_second_is_synced_as_it_completes(path, monkeypatch):
    synced_s, recording = [], toy_recording(3)
    monkeypatch.setattr(os, "fsync", lambda _: synced_s.append(read_recording(path).duration_s))
    with Recorder(path) as recorder:
        recorder.begin(recording.info)
        for second, block in enumerate(blocks_of(recording, [250, 500]), start=1):
            recorder.add(block)
            wait_until(lambda second=second: second in synced_s)
    assert sorted(set(synced_s)) == [1, 2, 3]


def test_a_stalled_disk_blocks_nobody_and_costs_a_gap_that_keeps_time(path, monkeypatch, caplog):
    stalled, freed = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: (stalled.set(), freed.wait(30)))
    monkeypatch.setattr(recorder_module, "MAX_WAITING_BLOCKS", 2)
    recording = toy_recording(6)
    first, *middle, last = blocks_of(recording, range(0, 1500, 250))
    with Recorder(path) as recorder:
        recorder.begin(recording.info)
        recorder.add(first)
        assert stalled.wait(30)
        for block in middle:
            recorder.add(block)
        freed.set()
        wait_until(lambda: path.read_bytes()[236:244].strip() == b"3")
        recorder.add(last)
    again = read_recording(path)
    assert np.flatnonzero(again.gaps).tolist() == list(range(750, 1250))
    np.testing.assert_array_equal(again.counts[~again.gaps], recording.counts[~again.gaps])
    assert "has a gap of 2.0 s" in caplog.text


def test_a_disk_that_fills_in_mid_record_is_left_with_whole_records(path):
    class SmallDisk(io.FileIO):
        def write(self, content):
            if self.tell() >= 9000:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(content[: 9000 - self.tell()])

    recording = toy_recording(5)
    with SmallDisk(path, "x") as file, pytest.raises(OSError, match="No space"):
        BdfWriter(file, BdfFormat(recording.info)).append(recording.counts)
    assert mne.io.read_raw_bdf(path, verbose="warning").n_times == 500
    assert path.stat().st_size == 1024 + 2 * 3300


def test_a_disk_that_is_full_from_the_start_raises_nothing(path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    told = []
    monkeypatch.setattr(os, "open", refuse)
    record(toy_recording(2), path, on_end=told.append)
    assert len(told) == 1
    assert "(No space left on device), and nothing was saved" in told[0]


def test_an_old_file_goes_only_when_asked_and_once_there_is_eeg(path):
    path.write_text("old")
    refused = volistep("record", "--source", "sim", "-o", path, "--seconds", 1)
    assert (refused.returncode, "add --overwrite" in refused.stderr) == (2, True)
    with Recorder(path, overwrite=True) as recorder:
        recorder.begin(toy_recording(1).info)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]

    recording = toy_recording(2)
    with Recorder(path, overwrite=True) as recorder:
        recorder.begin(recording.info)
        for block in blocks_of(recording, [250]):
            recorder.add(block)
            wait_until(lambda: path.stat().st_size > 3)
    np.testing.assert_array_equal(read_recording(path).counts, recording.counts)
    assert [each.stat().st_mode & 0o777 for each in path.parent.iterdir()] == [0o600]


def test_a_name_that_cannot_be_used_is_refused_and_leaves_nothing(tmp_path, path):
    write_recording(toy_recording(1), path)
    (tmp_path / "folder.bdf").mkdir()
    for name, more, complaint in [
        ("a.bdf", [], "is being replayed"),
        ("model.onnx", [], "must be named FILE.bdf"),
        ("absent/b.bdf", [], "Check its folder"),
        ("folder.bdf", [], "no ordinary file"),
        ("b.bdf", ["--channels", "Oz"], "lacks the channel Oz"),
    ]:
        result = volistep("record", "--source", f"replay:{path}", "-o", tmp_path / name, "--overwrite", *more)
        assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.bdf", "folder.bdf"]


def test_a_recorded_replay_of_real_eeg_trains_the_same_model(eegmmidb, path, monkeypatch):
    stop_pacing(monkeypatch)
    source = eegmmidb / "S001R04.edf"
    assert volistep("record", "--source", f"replay:{source}", "-o", path).returncode == 0
    original, copy = read_recording(source), read_recording(path)
    assert copy.events == original.events
    np.testing.assert_array_equal(copy.counts, original.counts)
    models = [
        train_model([each], {"T0": "idle", "T2": "walk"}, ["C3", "Cz", "C4"]) for each in (original, copy)
    ]
    assert (models[0].scores, models[0].spec.limits) == (models[1].scores, models[1].spec.limits)


def test_the_simulated_wearer_is_recorded_with_its_cues_to_the_sample(path, monkeypatch):
    stop_pacing(monkeypatch)
    result = volistep("record", "--source", "sim", "-o", path, "--seconds", 14.5, "--channels", "Cz,C3")
    assert (result.returncode, result.stdout) == (0, f"Recorded 14.5 s in {path}.\n")
    again = read_recording(path)
    assert (again.info.channels, np.count_nonzero(~again.gaps)) == (("C3", "Cz"), 3625)
    assert again.events == simulate_recording(trials=1, seed=0).events


def test_a_replay_is_recorded_as_its_options_read_it_with_its_motion(tmp_path, path, monkeypatch):
    stop_pacing(monkeypatch)
    eeg_uv = np.random.default_rng(0).normal(0, 10, 500)
    rows = [f"{value:.2f},0,0.5,1,{'go' if row == 125 else ''}" for row, value in enumerate(eeg_uv)]
    (table := tmp_path / "a.csv").write_text("\n".join(["Cz,Accel X,Accel Y,Accel Z,cue_name", *rows, ""]))
    options = ["--rate", 250, "--marker-column", "cue_name", "--channels", "Cz"]
    result = volistep("record", "--source", f"replay:{table}", "-o", path, *options)
    assert result.returncode == 0, result.stderr
    again = read_recording(path)
    assert again.events == (Event(0.5, 0, "go"),)
    np.testing.assert_array_equal(again.acceleration_g, [[0, 0.5, 1]] * 500)


def test_a_replayed_capture_records_what_the_headset_sent(tmp_path, path):
    capture, copy = tmp_path / "bug.jsonl", tmp_path / "b.bdf"
    volistep("record", "--source", "sim:unicorn", "--capture", capture, "-o", path, "--seconds", 0.6)
    result = volistep("record", "--source", f"replay:{capture}", "-o", copy)
    assert result.returncode == 0, result.stderr
    assert read_recording(path).counts[:150].tolist()[-1] in read_recording(copy).counts.tolist()


@pytest.mark.parametrize("headset", ["unicorn", "ganglion"])
def test_a_simulated_headsets_cues_are_where_its_wearer_starts(headset, monkeypatch):
    def intent_as_signal(wearer, size):
        return np.full((size, len(wearer.info.channels)), 10_000 * (wearer.intent == "walk"))

    monkeypatch.setattr(SimulatedWearer, "read", intent_as_signal)
    source = make_source(f"sim:{headset}", channels="Cz")
    monkeypatch.setattr(source._source._source, "_sleep", lambda _: None)
    rate_hz = source.open().rate_hz
    counts = np.concatenate([source.read(math.inf).counts for _ in range(520)])
    walk = next(cue for cue in cues_of(source) if cue.label == "walk")
    assert np.argmax(counts[:, 0] > 1000) / rate_hz == walk.onset_s


def test_a_recording_of_a_newer_format_is_refused_by_name(path):
    write_recording(toy_recording(1), path)
    path.write_bytes(path.read_bytes().replace(b"format=1 ", b"format=12", 1))
    with pytest.raises(InputError, match=r"a\.bdf has format version 12, .* up to 1\. Upgrade"):
        read_recording(path)


def test_a_source_that_falls_silent_ends_when_its_time_is_up():
    class Fading:
        blocks = iter([Block(np.zeros((250, 2), np.int32), 0.0)])

        def open(self):
            return toy_recording(1).info

        def read(self, timeout_s):
            now_s[0] += timeout_s
            return next(self.blocks, None)

    now_s = [0.0]
    source = TimedSource(Fading(), 10, clock=lambda: now_s[0])
    source.open()
    with pytest.raises(EOFError):
        list(map(source.read, itertools.repeat(1.0, 100)))
    assert now_s == [11]
    assert "fell silent after 1.0 of 10 s" in source.complaint
