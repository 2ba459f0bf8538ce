import numpy as np
import pytest

from tests.support.tables import NOISE_UV, SAVED_FORMS, essence, microvolts, plain, table_text
from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.text import table

SHORT_UV = NOISE_UV[:500]
ROWS = np.arange(500)
STEP_UV = 1 / 64


@pytest.fixture(scope="module")
def samples(data_dir):
    def head(path):
        return "\n".join((data_dir / "formats" / path).read_text().splitlines()[:320]) + "\n"

    labels = np.where(ROWS < 250, "rest", "Füße")
    return {
        "plain": table_text(plain((SHORT_UV + 61_000).round(3), unit=" (µV)", label=labels)),
        "openbci-v4": head("openbci/cyton_gui_v4.txt"),
        "openbci-v6": head("openbci/cyton_gui_v6.txt"),
        "muse-lsl": head("muse-lsl/visual_p300.csv"),
    }


@pytest.mark.parametrize("form", SAVED_FORMS)
@pytest.mark.parametrize("kind", ["plain", "openbci-v4", "openbci-v6", "muse-lsl"])
def test_saved_text_reads_as_the_clean_file(read, samples, kind, form):
    assert essence(read(SAVED_FORMS[form](samples[kind]))) == essence(read(samples[kind]))


def test_batches_change_nothing(read, samples, monkeypatch):
    whole = essence(read(samples["plain"]))
    monkeypatch.setattr(table, "_BATCH_CELLS", 1)
    assert essence(read(samples["plain"])) == whole


@pytest.mark.parametrize("last_column", [np.char.mod("%.3f", SHORT_UV[:, 2]), SHORT_UV[:, 2] / 7])
def test_a_last_number_cut_short_is_not_a_sample(read, last_column):
    text = table_text(plain(SHORT_UV, C4=last_column))
    for kept in range(4):
        assert len(read(text[: text.rindex(",") + 1 + kept]).counts) == 499
    assert len(read(text[:-1]).counts) == 500


@pytest.mark.parametrize("unit", ["", " (uV)", " [mV]", "_V"])
@pytest.mark.parametrize("unit_uv", [1, 1e3, 1e6])
def test_a_missing_or_wrong_unit_is_mended_with_a_note(read, unit, unit_uv):
    recording = read(plain((SHORT_UV + 200_000) / unit_uv, unit=unit))
    assert (recording.info.channels, recording.info.rate_hz) == (("C3", "Cz", "C4"), 250)
    np.testing.assert_allclose(
        np.diff(microvolts(recording), axis=0), np.diff(SHORT_UV, axis=0), atol=2.1 * STEP_UV
    )
    assert np.all((recording.info.rails[0] < recording.counts) & (recording.counts < recording.info.rails[1]))
    is_right = {" (uV)": 1, " [mV]": 1e3, "_V": 1e6}.get(unit) == unit_uv
    assert any("--unit" in note for note in recording.notes) != is_right


def test_mains_and_drift_do_not_sway_the_unit(read):
    seconds = ROWS[:, None] / 250
    values_uv = SHORT_UV + 3000 * np.sin(2 * np.pi * 50 * seconds) + 5000 * seconds
    np.testing.assert_allclose(microvolts(read(plain(values_uv))), values_uv, atol=STEP_UV)


def test_raw_counts_need_their_size(read):
    counts = plain(np.rint(SHORT_UV / 0.02235))
    with pytest.raises(InputError, match=r"does not settle one\. Give --unit"):
        read(counts)
    np.testing.assert_allclose(microvolts(read(counts, unit_uv=0.02235)), SHORT_UV, atol=0.03)


def test_a_row_of_units_and_a_titled_rate_are_read(read):
    text = "Sampling rate: 200 Hz\nC3,Cz,C4\nmV,mV,uV\n"
    recording = read(text + table_text(dict(enumerate((SHORT_UV / [1e3, 1e3, 1]).T)), header=False))
    assert (recording.info.rate_hz, recording.notes) == (200, ())
    np.testing.assert_allclose(microvolts(recording), SHORT_UV, atol=STEP_UV)


@pytest.mark.parametrize("later_uv", [0.0, 300_000.0, 1e12])
def test_later_samples_change_no_earlier_count(read, later_uv):
    changed = NOISE_UV + np.where(np.arange(2500) >= 2000, later_uv, 0)[:, None]
    recording, start = read(plain(changed)), read(plain(NOISE_UV[:2000]))
    np.testing.assert_array_equal(microvolts(recording)[:2000], microvolts(start))
    np.testing.assert_allclose(
        np.diff(microvolts(recording)[2100:], axis=0), np.diff(NOISE_UV[2100:], axis=0), atol=2.1 * STEP_UV
    )


def test_only_eeg_columns_are_eeg(read):
    tilt = np.column_stack([np.sin(ROWS / 99), np.cos(ROWS / 99), 0 * ROWS]) * 9.80665
    others = {"": ROWS, "Trigger": 0 * ROWS, "ECG": SHORT_UV[:, 0], "subject": 0 * ROWS + 3, "load": ROWS % 7}
    others |= {f"acc_{axis}": values for axis, values in zip("xyz", tilt.T, strict=True)}
    named = dict(zip(["EEG C3-Ref", "t3", "Fcz."], SHORT_UV.T, strict=True))
    recording = read(others | named, rate_hz=250)
    assert recording.info.channels == ("C3", "T7", "FCz")
    assert recording.info.has_accelerometer
    np.testing.assert_allclose(recording.acceleration_g, tilt / 9.80665, atol=1e-6)


def test_without_a_header_the_values_tell_the_columns_apart(read):
    tilt = [np.sin(ROWS / 99), np.cos(ROWS / 99), SHORT_UV[:, 0] / 1000]
    columns = [ROWS / 250, ROWS % 256, *SHORT_UV.T, *tilt, 3 * (ROWS == 100)]
    recording = read(table_text(dict(enumerate(columns)), " ", header=False), channel_names="C3,_,C4")
    assert (recording.info.channels, recording.info.rate_hz) == (("C3", "C4"), 250)
    assert recording.events == (Event(0.4, 0, "3"),)
    np.testing.assert_allclose(microvolts(recording), SHORT_UV[:, ::2], atol=STEP_UV)


def test_a_header_in_a_comment_keeps_its_columns(read):
    assert essence(read("# " + table_text(plain(SHORT_UV), " "))) == essence(read(plain(SHORT_UV)))


def test_decimal_commas_do_not_split_a_single_column(read):
    recording = read(table_text({"Cz": SHORT_UV[:, 0]}).replace(".", ","), rate_hz=250)
    np.testing.assert_allclose(microvolts(recording), SHORT_UV[:, :1], atol=STEP_UV)


def test_repeated_names_keep_both_columns(read):
    recording = read(
        table_text(plain(SHORT_UV, again=ROWS / 250)).replace("Cz", "C3").replace("again", "time")
    )
    assert recording.info.channels == ("C3", "C3", "C4")
    np.testing.assert_allclose(microvolts(recording), SHORT_UV, atol=STEP_UV)


@pytest.mark.parametrize("blank", ["", "NaN", "n/a", "#DIV/0!", "inf"])
@pytest.mark.parametrize("row", [0, 77])
def test_an_empty_cell_is_a_gap(read, blank, row):
    cells = np.where(row == ROWS, blank, SHORT_UV[:, 0].astype(str))
    recording = read(plain(SHORT_UV, C3=cells, time=np.where(row == ROWS, blank, (ROWS / 250).astype(str))))
    assert np.flatnonzero(recording.gaps).tolist() == [row]
    np.testing.assert_allclose(microvolts(recording)[row != ROWS], SHORT_UV[row != ROWS], atol=STEP_UV)


def test_without_a_clock_a_run_of_empty_rows_is_a_gap(read):
    lines = table_text(dict(zip(["C3", "Cz", "C4"], SHORT_UV.T, strict=True))).splitlines(keepends=True)
    lines[101:111] = [",,\n"] * 10
    assert np.flatnonzero(read("".join(lines), rate_hz=250).gaps).tolist() == list(range(100, 110))


@pytest.mark.parametrize(
    ("column", "events"),
    [
        ((ROWS == 100) * 1.0 + (ROWS == 101) * 2, [(0.4, 0, "1"), (0.404, 0, "2")]),
        (np.where(ROWS == 100, "go", ""), [(0.4, 0, "go")]),
        (np.where(ROWS // 5 == 20, 3, 255), [(0.4, 0, "3")]),
        (ROWS // 250, [(0, 1, "0"), (1, 1, "1")]),
        (np.where(ROWS < 250, "rest", "walk"), [(0, 1, "rest"), (1, 1, "walk")]),
        (np.where(ROWS == 0, "Rest", "rest"), [(0, 0.004, "Rest"), (0.004, 1.996, "rest")]),
        (0 * ROWS, []),
    ],
)
def test_pulses_are_instants_and_held_labels_are_periods(read, column, events):
    assert read(plain(SHORT_UV, Marker=column)).events == tuple(Event(*event) for event in events)
    assert read(plain(SHORT_UV, odd=column), marker_column="odd").events == tuple(Event(*e) for e in events)


def test_a_legacy_code_page_can_be_named(read):
    content = table_text(plain(SHORT_UV, label=["шаг"] * 500)).encode("cp1251")
    assert "--encoding" in read(content).notes[0]
    assert read(content, encoding="cp1251").events == (Event(0, 2, "шаг"),)


def spoilt(cell):
    return plain(SHORT_UV, Cz=np.where(ROWS == 300, cell, SHORT_UV[:, 1].astype(str)))


@pytest.mark.parametrize(
    ("content", "options", "complaint"),
    [
        (spoilt("12 uV"), {}, "line 302, column Cz: '12 uV' is not a number"),
        (spoilt("1.234.567"), {}, "line 302, column Cz: '1.234.567' has two readings"),
        (spoilt("12,5"), {}, "line 302 has 5 cells for 4 columns"),
        (spoilt('"12'), {}, "line 302 opens a quotation"),
        ({"Cz": SHORT_UV[:, 0]}, {}, "Give --rate"),
        (plain(SHORT_UV, time=ROWS), {}, "Give --rate"),
        (plain(SHORT_UV, time=ROWS[::-1] / 250), {}, "not in time order"),
        (plain(SHORT_UV, time=ROWS / 250 + (ROWS > 9) * 1e7), {}, "after sample 10, past the limit of 48"),
        ("fs = 500\n" + table_text(plain(SHORT_UV)), {}, "500 Hz, but its times give 250 Hz.*--rate"),
        ({"time": ROWS, "ECG": ROWS}, {}, r"no EEG among its columns \(time, ECG\)"),
        (plain(SHORT_UV), {"marker_column": "cue"}, "no column or channel cue"),
        (plain(SHORT_UV), {"channel_names": "C3,C4"}, "gives 2 names.*has 3"),
        (plain(SHORT_UV), {"channel_names": "Ch1=C4"}, "no channel Ch1 to rename"),
        ("1," * 2000 + "\n", {}, "over 1,024 columns"),
        ("1," * 50_000, {}, "a line of over 65,536"),
        ("time,Cz\n", {}, "no table of numbers"),
        (b"PK\x03\x04", {}, "Save the sheet as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_doubtful_table_is_refused_with_the_remedy(read, content, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(content, **options)


def test_spoilt_text_opens_or_is_refused_and_never_crashes(read, samples):
    random, outcomes = np.random.default_rng(2), set()
    scraps = [b",", b"\n", b'"', b";", b"e99", b"-", b"\xff", b"\0", b" ", b":", b"nan", b"9" * 9, b""]
    for text in samples.values():
        for _ in range(20):
            content = bytearray(text.encode()[: random.choice([300, 900, 4000])])
            for at in random.integers(len(content), size=3):
                content[at : at + random.integers(9)] = scraps[random.integers(len(scraps))]
            try:
                read(bytes(content))
                outcomes.add("opened")
            except InputError:
                outcomes.add("refused")
    assert outcomes == {"opened", "refused"}
