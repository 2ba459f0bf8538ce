import contextlib
import re
import threading
from pathlib import Path

import numpy as np
import pytest

from tests.edge.headsets.rig import FORMATS, Clock, connection, drain, play
from tests.support.headsets import joined, read_past_a_gap, read_samples
from volistep_edge import InputError
from volistep_edge._headsets import capture
from volistep_edge._headsets.capture import CaptureWriter, WireEvent, captured_driver, is_capture, read_events
from volistep_edge._sources.opening import make_source
from volistep_edge._sources.played import PlayedSource


@pytest.fixture
def captured(tmp_path):
    path, writer = tmp_path / "bug.jsonl", CaptureWriter(str(tmp_path / "bug.jsonl"), "unicorn")
    writer.open()
    for event in connection(FORMATS["unicorn"](), 0.3, from_s=77):
        writer.add(event)
    writer.close()
    return path


@pytest.mark.realtime
def test_a_replay_repeats_what_happened_live(bluez, tmp_path):
    path, peripheral = str(tmp_path / "bug.jsonl"), bluez.add(headset := FORMATS["muse"]())
    with contextlib.closing(make_source(f"muse:{peripheral.address}", capture=path)) as source:
        source.open()
        live = read_samples(source, 30)
        bluez.drop(peripheral)
        live += read_past_a_gap(source)
    replayed = play(headset, read_events(path))[1]
    first = next(at for at, block in enumerate(replayed) if np.array_equal(block.counts, live[0].counts))
    replayed = replayed[first : first + len(live)]
    np.testing.assert_equal(joined(replayed), joined(live))
    assert [block.age_s for block in replayed] == pytest.approx([block.age_s for block in live], abs=1e-4)
    assert np.ptp([one.arrival_s - other.arrival_s for one, other in zip(live, replayed, strict=True)]) < 1e-4
    assert peripheral.address not in Path(path).read_text()


def test_a_replay_keeps_its_timeouts_and_ends(captured):
    clock = Clock(500)
    source = PlayedSource(
        FORMATS["unicorn"].driver, read_events(str(captured)), clock=clock, sleep=clock.sleep
    )
    source.open()
    assert source.read(1).arrival_s == pytest.approx(500)
    assert (source.read(0.001), clock.now_s) == (None, pytest.approx(500.001))
    assert drain(source)[-1].arrival_s == pytest.approx(500.04)


def test_the_manuals_example_of_version_1_opens(tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "captures.md").read_text(encoding="utf-8")
    (path := tmp_path / "example").write_text(re.search(r"```json\n(.*?)```", manual, re.DOTALL)[1])
    assert captured_driver(str(path)) == "ganglion"
    source = PlayedSource(FORMATS["ganglion3"].driver, read_events(str(path)), settle_s=0)
    source.open()
    assert source.read(0).counts.tolist() == [[1000, -1000, 0, 50_000]]
    source.close()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_capture_outlasts_windows_and_a_crash(captured, encoding):
    events = list(read_events(str(captured)))
    captured.write_text(captured.read_text()[:-20].replace("\n", "\n\n", 2), encoding, newline="\r\n")
    assert is_capture(str(captured))
    assert list(read_events(str(captured))) == events[:-1]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"version":1', '"version":2', "format version 2, and this Volistep reads version 1"),
        ('"unicorn"', '"acme"', "needs the driver 'acme'"),
        ('"unicorn"', '"explore"', "no usable samples of the Mentalab"),
        ('"received"', '"Received"', "Line 3 of the capture"),
        ('"data":"00', '"data":"zz', "Line 3 of the capture"),
        ('"time_s":0.004', '"time_s":NaN', "Line 4 of the capture"),
        ('"time_s":0.004', '"time_s":"soon"', "Line 4 of the capture"),
        ('{"time_s":0.008', "oops", "Line 5 of the capture"),
    ],
)
def test_a_bad_capture_is_refused(captured, old, new, complaint):
    captured.write_text(captured.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=complaint):
        make_source(f"replay:{captured}").open()


def test_no_file_is_overwritten(captured):
    before = captured.read_bytes()
    with pytest.raises(InputError, match="already exists"):
        make_source("sim:unicorn", capture=str(captured)).open()
    assert captured.read_bytes() == before


@pytest.mark.parametrize("trouble", ["No space left on device", "the disk is too slow"])
def test_a_bad_disk_ends_only_the_capture(tmp_path, monkeypatch, caplog, trouble):
    released = threading.Event()

    def line(_):
        released.wait()
        if "space" in trouble:
            raise OSError(28, trouble)
        return b""

    monkeypatch.setattr(capture, "_line", line)
    monkeypatch.setattr(capture, "_MOST_UNWRITTEN", 10)
    monkeypatch.setattr(capture, "_CLOSE_WAIT_S", 30)
    writer = CaptureWriter(str(tmp_path / "bug"), "unicorn")
    writer.open()
    for _ in range(100):
        writer.add(WireEvent(0.0, "received"))
    released.set()
    writer.close()
    assert f"ends here: {trouble}" in caplog.text
