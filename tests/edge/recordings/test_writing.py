import dataclasses
import os

import mne
import numpy as np
import pytest

from volistep_edge._errors import InputError, RunError
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_edge._stream import StreamInfo


def small(rate_hz=100.0, scale=0.5, bits=12, channel="Cz"):
    info = StreamInfo.from_converter([channel], rate_hz, microvolts_per_count=scale, bits=bits)
    counts = np.random.default_rng(0).integers(-900, 900, (300, 1), dtype=np.int32)
    return Recording("small", info, counts, np.zeros(300, bool))


def test_mne_reads_what_was_written(tmp_path):
    recording = simulate_recording(trials=1, seed=0, imagery_s=4.5)
    recording.gaps[500:525] = True
    write_recording(recording, tmp_path / "a.bdf")
    raw = mne.io.read_raw_bdf(tmp_path / "a.bdf", verbose="error")
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (recording.info.channels, 250)
    expected_uv = np.pad(recording.counts, ((0, 125), (0, 0)), "edge") * recording.info.microvolts_per_count
    expected_uv[500:525] = expected_uv[499]
    np.testing.assert_allclose(raw.get_data().T * 1e6, expected_uv, atol=0.1)
    assert [(note["onset"], note["duration"], note["description"]) for note in raw.annotations] == [
        (0, 5, "idle"),
        (2, 0.1, "BAD_gap"),
        (5, 4.5, "walk"),
        (9.5, 5, "idle"),
        (14.5, 0.5, "BAD_padding"),
    ]


@pytest.mark.parametrize(
    ("rate_hz", "scale", "bits"), [(100.0, 0.48828125, 12), (127.5, 0.00186995, 24), (256.1, 0.0223517, 24)]
)
def test_a_round_trip_keeps_counts_rails_and_events(tmp_path, rate_hz, scale, bits):
    recording = dataclasses.replace(small(rate_hz, scale, bits), events=(Event(0.25, 0.5, "Füße"),))
    recording.counts[7] = recording.info.rails[1]
    write_recording(recording, tmp_path / "a.bdf")
    again = read_recording(tmp_path / "a.bdf")
    np.testing.assert_array_equal(again.counts[~again.gaps], recording.counts)
    np.testing.assert_array_equal(again.info.rails, recording.info.rails)
    assert again.info.microvolts_per_count == pytest.approx([scale], rel=1e-5)
    assert (again.info.rate_hz, again.events) == (rate_hz, recording.events)


def test_a_label_cannot_forge_an_annotation(tmp_path):
    forged = dataclasses.replace(small(), events=(Event(0, 1, "a\x14\0+1\x151\x14walk"),))
    write_recording(forged, tmp_path / "a.bdf")
    assert [event.onset_s for event in read_recording(tmp_path / "a.bdf").events] == [0]


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="channel name"):
        write_recording(small(channel="a name of over 16 letters"), tmp_path / "a.bdf")
    with pytest.raises(InputError, match="Check its folder"):
        write_recording(small(), tmp_path / "absent" / "a.bdf")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.bdf").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(RunError, match="No space left"):
        write_recording(small(), tmp_path / "a.bdf")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
