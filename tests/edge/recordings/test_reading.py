import edfio
import mne
import numpy as np
import pytest

from volistep_edge._channels import find_channels
from volistep_edge._errors import InputError
from volistep_edge._recordings import edf_layout
from volistep_edge._recordings.naming import CAPS
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import ReadingOptions

NOISE_UV = np.random.default_rng(0).normal(0, 20, 400)
FORMATS = {"edf": (edfio.Edf, edfio.EdfSignal), "bdf": (edfio.Bdf, edfio.BdfSignal)}


def signal(label="Cz", data=NOISE_UV, rate_hz=100, kind="edf", **options):
    options = {"physical_dimension": "uV", "physical_range": (-500, 500)} | options
    return FORMATS[kind][1](data, rate_hz, label=label, **options)


def content(*signals, kind="edf", annotations=()):
    annotations = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    return FORMATS[kind][0](signals or [signal(kind=kind)], annotations=annotations).to_bytes()


def patched(original, offset, field):
    return original[:offset] + field + original[offset + len(field) :]


def microvolts(recording):
    return recording.counts * recording.info.microvolts_per_count


def railed(recording):
    return (recording.counts <= recording.info.rails[0]) | (recording.counts >= recording.info.rails[1])


@pytest.fixture
def read(tmp_path):
    def read_bytes(file_content):
        (tmp_path / "any.name").write_bytes(file_content)
        return read_recording(tmp_path / "any.name")

    return read_bytes


@pytest.mark.parametrize(
    ("path", "channels"),
    [
        ("imagery/eegmmidb/S004R06.edf", 64),
        ("imagery/eegmmidb/S001R04.edf", 16),
        ("formats/edf/test.edf", 136),
        ("formats/edf/test_bdf_stim_channel.bdf", 3),
        ("formats/edf/duplicate_channel_labels.edf", 3),
    ],
)
def test_real_files_read_as_in_mne(data_dir, path, channels, monkeypatch):
    monkeypatch.setattr(edf_layout, "_BATCH_BYTES", 300_000)
    recording, raw = read_recording(data_dir / path), mne.io.read_raw(data_dir / path, verbose="error")
    assert len(recording.info.channels) == channels
    assert recording.info.rate_hz == raw.info["sfreq"]
    error_uv = microvolts(recording) - raw.get_data()[:channels].T * 1e6
    assert np.all(np.abs(error_uv) <= 0.51 * recording.info.microvolts_per_count)
    annotated = [event for event in recording.events if not event.label.isdecimal()]
    assert [event.label for event in annotated] == list(raw.annotations.description)
    assert [event.onset_s for event in annotated] == pytest.approx(raw.annotations.onset)
    assert [event.duration_s for event in annotated] == pytest.approx(raw.annotations.duration)
    if "Status" in raw.ch_names:
        triggers = mne.find_events(raw, "Status", initial_event=True, mask=0xFFFF, verbose="error")
        assert [event for event in recording.events if event not in annotated] == [
            Event(sample / raw.info["sfreq"], 0, str(code)) for sample, _, code in triggers
        ]
    assert not railed(recording).any()


def test_a_real_file_of_test_tones_is_not_taken_for_eeg(data_dir):
    with pytest.raises(InputError, match="which EEG does not"):
        read_recording(data_dir / "formats/edf/test_uneven_samp.edf")


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("unit", "unit_uv"),
    [
        (b"uV", 1),
        (b"\xb5V", 1),
        ("µV".encode(), 1),
        (b"\x83\xcaV", 1),
        (b"mV", 1e3),
        (b"V", 1e6),
        (b"nV", 1e-3),
    ],
)
def test_the_unit_gives_the_scale(read, kind, unit, unit_uv):
    limit = 500 / unit_uv
    stored = signal(
        data=NOISE_UV / unit_uv, kind=kind, physical_dimension="UNIT", physical_range=(-limit, limit)
    )
    recording = read(content(stored, kind=kind).replace(b"UNIT", unit.ljust(4)))
    np.testing.assert_array_equal(recording.counts[:, 0], stored.digital)
    np.testing.assert_allclose(microvolts(recording)[:, 0], NOISE_UV, atol=0.02)


def test_inverted_polarity_is_turned_upright(read):
    recording = read(content().replace(b"-500    ", b"+500    ").replace(b" 500     ", b" -500    "))
    assert recording.info.microvolts_per_count[0] > 0
    np.testing.assert_allclose(microvolts(recording)[:, 0], -NOISE_UV, atol=0.02)


def test_decimal_commas_and_nul_padding_are_understood(read):
    untidy = content().replace(b"-500    ", b"-500,0\0\0").replace(b"Cz  ", b"Cz\0\0")
    recording = read(untidy)
    assert recording.info.channels == ("Cz",)
    np.testing.assert_allclose(microvolts(recording)[:, 0], NOISE_UV, atol=0.02)


def test_only_eeg_is_kept(read, caplog):
    others = ["Status", "TRIGGER", "STI 014", "AccX", "Gyro 1", "ECG II", "EEG EKG1-REF", "HEOG", "EXG1"]
    signals = [signal(label) for label in [*others, "EEG T3-Ref", "Ch9", "Fcz."]]
    signals += [signal("x", physical_dimension="g"), signal("Oz", NOISE_UV[::2], 50)]
    assert read(content(*signals)).info.channels == ("T7", "Ch9", "FCz")
    assert "leaving out Oz" in caplog.text


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("data", [NOISE_UV, np.zeros(400)], ids=["noise", "flat"])
def test_a_range_fitted_to_the_data_has_no_rail(read, kind, data):
    stored = signal(data=np.round(data, 2), kind=kind, physical_range=None)
    assert stored.digital.min() == stored.digital_min
    recording = read(content(stored, kind=kind))
    assert not railed(recording).any()
    assert np.abs(recording.counts[:, 0] - stored.digital).max() <= (kind == "bdf")
    assert -(2**23) <= recording.info.rails.min() < recording.info.rails.max() < 2**23


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("physical_range", [(-500, 500), None], ids=["converter", "fitted"])
@pytest.mark.parametrize("clipped", [slice(50, 53), slice(0, 400, 20)], ids=["stays", "returns"])
def test_true_clipping_is_railed(read, kind, physical_range, clipped):
    data = NOISE_UV.copy()
    data[clipped] = 500
    recording = read(content(signal(data=data, kind=kind, physical_range=physical_range), kind=kind))
    np.testing.assert_array_equal(railed(recording)[:, 0], data == 500)


def test_a_channel_railed_throughout_is_railed(read):
    assert railed(read(content(signal(data=np.full(400, -500.0))))).all()


def test_bad_annotations_become_gaps(read):
    annotations = [(-1, 1.02, "BAD_early"), (1, 0.5, "bad blink"), (2, None, "BAD_"), (3, 1, "badge")]
    recording = read(content(annotations=annotations))
    assert np.flatnonzero(recording.gaps).tolist() == [0, 1, *range(100, 150), 200]
    assert recording.events == (Event(3, 1, "badge"),)


def test_a_latin_1_label_is_read(read):
    recording = read(content(annotations=[(1, 2, "Fu?")]).replace(b"Fu?", b"Fu\xdf"))
    assert recording.events == (Event(1, 2, "Fuß"),)


def discontinuous(*later_starts):
    file_content = content(annotations=[(6, 1, "T2"), (0, 1, "room for longer times")])
    for index, start in enumerate(later_starts, 1):
        at = file_content.index(b"+%d\x14\x14\0" % index)
        rest = file_content[at + 2 : file_content.index(b"\0\0", at)]
        file_content = patched(file_content, at, start + rest)
    return file_content.replace(b"EDF+C", b"EDF+D")


def test_a_pause_becomes_a_gap_and_later_events_stay_put(read):
    recording, whole = read(discontinuous(b"+1.0004", b"+5.5", b"+6.5")), read(content())
    assert np.flatnonzero(recording.gaps).tolist() == list(range(200, 550))
    np.testing.assert_array_equal(recording.counts[~recording.gaps], whole.counts)
    assert np.all(recording.counts[200:550] == whole.counts[199])
    assert recording.events[-1] == Event(6, 1, "T2")


@pytest.mark.parametrize("kind", FORMATS)
def test_a_cut_file_opens_as_far_as_it_is_whole(read, kind, caplog):
    whole = content(kind=kind)
    np.testing.assert_array_equal(read(whole[:-10]).counts, read(whole).counts[:300])
    assert "cut short: reading the 3 s that are whole, of 4 s" in caplog.text


def test_a_file_that_was_never_closed_opens(read, caplog):
    assert len(read(patched(content(), 236, b"-1")).counts) == 400
    assert "not closed properly" in caplog.text


REFUSALS = {
    "is empty": b"",
    "in no format that Volistep reads": bytes(range(256)),
    "ends inside its header": content()[:300],
    "before its first data record": content()[:800],
    "'many' as the number of signals": patched(content(), 252, b"many"),
    "does not fit its 9999 signals": patched(content(), 252, b"9999"),
    "'0' as a record's duration": patched(content(), 244, b"0"),
    "'nan' as a record's duration": patched(content(), 244, b"nan"),
    "rate of 1e.11 Hz": patched(content(), 244, b"1e-9"),
    "claims 27,777.8 hours": patched(content(), 236, b"99999999"),
    "past the limit of 48 hours": discontinuous(b"+1", b"+2", b"+9999999"),
    "starts before the one before it ends": discontinuous(b"+1", b"+1.5", b"+3"),
    "does not say when": discontinuous(b"+1", b"??", b"+3"),
    "give Cz no scale": content().replace(b"-500    ", b"500     "),
    "does not fit in 16 bits": content().replace(b"-32768  ", b"-9999999"),
    "no EEG among its signals .ECG.": content(signal("ECG")),
    "no signal in a unit of voltage, only in 'N'": content(signal("Ch1", physical_dimension="N")),
    "does not settle one. Give --unit": content(signal(data=NOISE_UV / 60, physical_dimension="")),
    "annotations and no signal": edfio.Edf([], annotations=[edfio.EdfAnnotation(0, 1, "T0")]).to_bytes(),
}


@pytest.mark.parametrize("complaint", REFUSALS)
def test_a_bad_file_is_refused_with_the_cause(read, complaint):
    with pytest.raises(InputError, match=f"any.name .*{complaint}"):
        read(REFUSALS[complaint])


def test_a_path_that_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_recording(tmp_path / "absent.edf")
    with pytest.raises(InputError, match="is a folder"):
        read_recording(tmp_path)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_spoilt_header_opens_or_is_refused_and_never_crashes(read, kind):
    random, whole = np.random.default_rng(1), content(kind=kind, annotations=[(1, 1, "BAD_"), (2, 1, "T0")])
    fields = [b"0", b"-1", b"1e308", b"1e-308", b"nan", b"inf", b"99999999", b"", b"\xff\xfe", b"1.5", b"3"]
    offsets = [184, 236, 244, 256, 272, *range(448, 528, 8), 688, 696]
    outcomes = set()
    for offset in offsets:
        for field in [*fields, random.bytes(8)]:
            try:
                recording = read(patched(whole, offset, field.ljust(8)))
            except InputError:
                outcomes.add("refused")
            else:
                outcomes.add("opened")
                assert np.isfinite(microvolts(recording)).all()
                assert np.all(recording.info.rails[0] < recording.info.rails[1])
    assert outcomes == {"opened", "refused"}


@pytest.mark.parametrize(
    ("unit", "unit_uv"), [("", 1), ("", 1e6), ("mV", 1), ("V", 1), ("uV", 1e3), ("uV", 1e6)]
)
def test_a_missing_or_wrong_unit_is_mended_with_a_note(read, unit, unit_uv):
    limit = 500 / unit_uv
    stored = signal(data=NOISE_UV / unit_uv, physical_dimension=unit, physical_range=(-limit, limit))
    recording = read(content(stored))
    np.testing.assert_allclose(microvolts(recording)[:, 0], NOISE_UV, atol=0.02)
    assert "--unit" in recording.notes[0]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_trigger_and_a_slower_accelerometer_are_read(read, kind):
    trigger = signal("TRIGGER", 5.0 * (np.arange(800) // 4 == 75), 200, kind, physical_range=(0, 255))
    axes = [
        signal(
            f"Accel {axis}",
            np.arange(40) / 40 * sign,
            10,
            kind,
            physical_dimension="g",
            physical_range=(-2, 2),
        )
        for axis, sign in zip("XYZ", (1, -1, 0), strict=True)
    ]
    recording = read(content(signal(kind=kind), trigger, *axes, kind=kind))
    assert (recording.info.channels, recording.events) == (("Cz",), (Event(1.5, 0, "5"),))
    assert recording.info.has_accelerometer
    np.testing.assert_allclose(recording.acceleration_g[[200, 209]], [[0.5, -0.5, 0]] * 2, atol=1e-4)


@pytest.mark.parametrize("cap", CAPS)
def test_bank_names_are_no_electrodes_until_they_are_named(data_dir, cap):
    path = data_dir / "formats/edf/test.edf"
    banks = read_recording(path)
    with pytest.raises(InputError, match=r"BioSemi's banks.*--channel-names"):
        find_channels(["C3", "C4"], banks.info.channels, where="a")
    named = read_recording(path, ReadingOptions(channel_names="b2=C3,A1=Cz"))
    assert named.info.channels == ("Cz", "C3")
    np.testing.assert_array_equal(named.counts, banks.counts[:, [0, 17]])
    assert CAPS[cap].split() == mne.channels.make_standard_montage(cap).ch_names
