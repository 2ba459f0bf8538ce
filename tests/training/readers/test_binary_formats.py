import shutil
import struct
import warnings

import mne
import numpy as np
import pytest
import pyxdf

from tests.support.tables import NOISE_UV, microvolts
from volistep_edge import _extras
from volistep_edge._errors import InputError
from volistep_edge._recordings.gaps import gap_spans
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import ReadingOptions


@pytest.mark.parametrize(
    ("path", "channels"),
    [("brainvision/test.vhdr", 26), ("brainvision/testv2.vhdr", 28), ("openvibe/spaceship-freetime.gdf", 1)],
)
def test_real_files_read_as_in_mne(data_dir, path, channels):
    recording = read_recording(data_dir / "formats" / path)
    raw = mne.io.read_raw(data_dir / "formats" / path, verbose="error")
    assert (len(recording.info.channels), recording.info.rate_hz) == (channels, raw.info["sfreq"])
    assert np.ptp(microvolts(recording) - raw.get_data()[:channels].T * 1e6, axis=0).max() <= 1 / 32
    assert [event.label for event in recording.events] == list(raw.annotations.description)
    assert [event.onset_s for event in recording.events] == pytest.approx(raw.annotations.onset)
    assert {event.duration_s for event in recording.events} == {0}


@pytest.mark.parametrize(("name", "prefix"), [("a_raw.fif", ""), ("a.set", ""), ("a.vhdr", "Comment/")])
def test_exported_files_keep_scale_events_and_triggers(tmp_path, name, prefix):
    info = mne.create_info(["C3", "Cz", "C4", "Trigger"], 250, ["eeg"] * 3 + ["stim"])
    data = np.vstack([NOISE_UV.T * 1e-6, 7 * (np.arange(2500) == 500)])
    raw = mne.io.RawArray(data, info, first_samp=1000 * name.endswith("fif"), verbose="error")
    raw.set_annotations(mne.Annotations([1], [4], ["walk"]))
    with warnings.catch_warnings(action="ignore"):
        (raw.save if name.endswith("fif") else raw.export)(tmp_path / name, verbose="error")
    recording = read_recording(tmp_path / name)
    assert recording.info.channels == ("C3", "Cz", "C4")
    assert recording.events == (Event(1, 4, f"{prefix}walk"), Event(2, 0, "7"))
    np.testing.assert_allclose(microvolts(recording), NOISE_UV, atol=0.017)


def chunk(tag, stream, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content


def xdf_stream(number, kind, times_s, values, *, offset_s=0.0, rate_hz=0, labels=()):
    is_text = isinstance(values[0], str)
    described = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
    )
    header = (
        f"<info><name>{kind}{number}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(values[0])}</channel_count><channel_format>"
        f"{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    samples = b"".join(
        struct.pack("<Bd", 8, time_s - offset_s)
        + (bytes([1, len(value)]) + value.encode() if is_text else np.asarray(value, "<f4").tobytes())
        for time_s, value in zip(times_s, values, strict=True)
    )
    offsets = b"".join(
        chunk(4, number, struct.pack("<dd", at_s - offset_s, offset_s)) for at_s in (100, 105, 110)
    )
    return (
        chunk(2, number, header.encode())
        + chunk(3, number, struct.pack("<BI", 4, len(values)) + samples)
        + offsets
    )


KEPT = np.delete(np.arange(2500), range(500, 525))
EEG = xdf_stream(1, "EEG", 100 + KEPT / 250, NOISE_UV[KEPT], rate_hz=250, labels=["C3", "Cz", "C4"])


def test_xdf_streams_meet_on_one_clock(read):
    markers = xdf_stream(2, "Markers", [101, 108.5], ["rest", "walk"], offset_s=-5000)
    motion = xdf_stream(3, "Accelerometer", [100, 105], [[0, 0, 1], [0, 1, 0]], rate_hz=0)
    recording = read(b"XDF:" + EEG + markers + motion)
    assert (recording.info.channels, gap_spans(recording.gaps)) == (("C3", "Cz", "C4"), [(500, 525)])
    assert [(event.label, round(event.onset_s, 3)) for event in recording.events] == [
        ("rest", 1),
        ("walk", 8.5),
    ]
    np.testing.assert_allclose(microvolts(recording)[KEPT], NOISE_UV[KEPT], atol=0.016)
    np.testing.assert_array_equal(recording.acceleration_g[[1200, 1300]], [[0, 0, 1], [0, 1, 0]])


def test_two_eeg_streams_need_a_choice(read):
    content = b"XDF:" + EEG + xdf_stream(2, "EEG", 100 + KEPT / 125, NOISE_UV[KEPT], rate_hz=125)
    with pytest.raises(InputError, match=r"--stream: 1 \(EEG1\), 2 \(EEG2\)"):
        read(content)
    assert read(content, stream="eeg2").info.rate_hz == read(content, stream="2").info.rate_hz == 125


def test_real_markers_land_on_their_samples_across_a_clock_reset(data_dir):
    path = data_dir / "formats/xdf/clock_resets.xdf"
    recording = read_recording(path, ReadingOptions(unit_uv=100))
    markers, eeg = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    inside = markers["time_stamps"] < eeg["time_stamps"][-1]
    rows = np.searchsorted(eeg["time_stamps"], markers["time_stamps"][inside])
    onsets = np.array([event.onset_s * recording.info.rate_hz for event in recording.events])[inside]
    assert np.abs(onsets - np.flatnonzero(~recording.gaps)[rows]).max() <= 2
    assert "its times give 93" in recording.notes[0]


def test_real_xdf_without_eeg_lists_its_streams(data_dir):
    with pytest.raises(InputError, match=r"no streams of type EEG.*Data stream"):
        read_recording(data_dir / "formats/xdf/empty_streams.xdf")


def test_headers_that_claim_too_much_are_refused(read, data_dir, tmp_path):
    gdf = (data_dir / "formats/openvibe/spaceship-freetime.gdf").read_bytes()
    vhdr = (data_dir / "formats/brainvision/test.vhdr").read_bytes()
    for content, complaint in [
        (gdf[:236] + struct.pack("<q", 10**12) + gdf[244:], "claims 1,000,000,000,000 records"),
        (gdf[:252] + b"\xff\xff\0\0" + gdf[256:], "claims 65,535 channels"),
        (vhdr.replace(b"NumberOfChannels=32", b"NumberOfChannels=3200000000"), "limit of 1,024"),
        (
            b"XDF:" + EEG.replace(struct.pack("<BI", 4, len(KEPT)), b"\4\xff\xff\xff\xff"),
            "claims more samples",
        ),
        (gdf, r"Rename it to end in \.gdf"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "cannot be read as continuous EEGLAB"),
    ]:
        with pytest.raises(InputError, match=complaint):
            read(content)
    with pytest.raises(InputError, match=r"cannot be read as continuous BrainVision.*test\.(eeg|vmrk)"):
        read_recording(shutil.copy(data_dir / "formats/brainvision/test.vhdr", tmp_path))


def test_a_missing_extra_gives_the_install_command(read, monkeypatch):
    monkeypatch.setattr(_extras.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"Reading XDF needs the 'train' extra.*pip install"):
        read(b"XDF:" + EEG)
