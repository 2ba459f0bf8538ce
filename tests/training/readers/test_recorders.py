import numpy as np
import pytest

from tests.support.tables import NOISE_UV, essence, microvolts, table_text
from volistep_edge._errors import InputError
from volistep_edge._recordings.gaps import gap_spans
from volistep_edge._recordings.reading import read_recording
from volistep_edge._recordings.recording import Event

UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
MUSE = ("TP9", "AF7", "AF8", "TP10")
ROWS = np.arange(1000)


def numbered(count):
    return tuple(f"Ch{number + 1}" for number in range(count))


@pytest.mark.parametrize(
    ("path", "skipped", "first", "channels", "rate_hz"),
    [
        ("formats/openbci/cyton_gui_v4.txt", 6, 1, numbered(8), 250),
        ("formats/unicorn/recorder.csv", 1, 0, UNICORN, 250),
        ("formats/muse-lsl/auditory_p300.csv", 1, 1, MUSE, 256),
        ("p300/day1-run2.csv", 1, 1, MUSE, 256),
        ("formats/openvibe/input-signal.csv", 1, 2, ("Noise 1", "Noise 2", "Noise 3", "Noise 4"), 512),
    ],
)
def test_real_tables_hold_what_numpy_reads(data_dir, path, skipped, first, channels, rate_hz):
    recording = read_recording(data_dir / path)
    assert (recording.info.channels, recording.info.rate_hz, recording.gaps.any()) == (
        channels,
        rate_hz,
        False,
    )
    columns = range(first, first + len(channels))
    expected_uv = np.loadtxt(data_dir / path, delimiter=",", skiprows=skipped, usecols=columns)
    np.testing.assert_allclose(microvolts(recording), expected_uv, atol=1 / 64)
    if channels == MUSE:
        codes = np.loadtxt(data_dir / path, delimiter=",", skiprows=1, usecols=6, dtype=int)
        assert recording.events == tuple(
            Event(row / 256, 0, str(codes[row])) for row in np.flatnonzero(codes)
        )
        np.testing.assert_array_equal(recording.counts <= recording.info.rails[0], expected_uv == -1000)


def test_the_three_openbci_layouts_give_the_same_samples(data_dir, read):
    v4, v5 = (read_recording(data_dir / f"formats/openbci/cyton_gui_v{layout}.txt") for layout in (4, 5))
    lines = (data_dir / "formats/openbci/cyton_gui_v6.txt").read_text().splitlines()[:2505]
    assert essence(v4)[:5] == essence(v5)[:5]  # their accelerometer columns differ in ten rows
    assert essence(v5) == essence(read("\n".join(lines)))
    np.testing.assert_allclose(v4.acceleration_g[1], [0.04, 0.42, 0.238])
    reordered = read("\n".join(",".join(line.split(",")[::-1]) for line in lines[:500]))
    np.testing.assert_array_equal(reordered.counts, v4.counts[:495])


def test_openvibe_events_keep_their_own_dates(data_dir):
    recording = read_recording(data_dir / "formats/openvibe/testCSVSignalReader01.csv")
    assert recording.events == (Event(0.25, 0, "32000"), Event(0.25, 0, "32010"), Event(0.7525, 0, "35000"))


def test_a_unicorn_excerpt_keeps_its_holes_and_queries_its_names(data_dir):
    recording = read_recording(data_dir / "formats/unicorn/unicorn_via_brainflow_custom_header.csv")
    assert (recording.info.rate_hz, np.count_nonzero(~recording.gaps)) == (250, 28)
    assert gap_spans(recording.gaps)[0] == (3, 6060 - 421)
    assert "--channel-names unicorn" in recording.notes[0]


@pytest.mark.parametrize("name", ["muse-monitor2.csv", "museS_monitor1.csv"])
def test_mind_monitor_at_one_row_a_second_is_refused(data_dir, name):
    with pytest.raises(InputError, match=r"one row every 1 s.*Constant"):
        read_recording(data_dir / "formats/mind-monitor" / name)


def test_mind_monitor_at_full_rate_opens_with_its_markers(read):
    stamps = [f"2020-06-14 10:19:{row // 12 * 12 / 256:06.3f}" for row in range(2500)]
    columns = {"TimeStamp": stamps, "Alpha_TP9": NOISE_UV[:, 0]}
    columns |= {f"RAW_{name}": NOISE_UV[:, index % 3] + 800 for index, name in enumerate(MUSE)}
    lines = table_text(columns | {"HSI_TP9": [1] * 2500, "Elements": [""] * 2500}).splitlines()
    lines.insert(1201, f"{stamps[1200]},,,,,,,/Marker/1")
    recording = read("\n".join(lines))
    assert (recording.info.channels, recording.info.rate_hz, len(recording.counts)) == (MUSE, 256, 2500)
    assert [(event.label, event.onset_s) for event in recording.events] == [
        ("/Marker/1", pytest.approx(1200 / 256, abs=0.05))
    ]


# The columns are those that the brainflow package gives for each board.
@pytest.mark.parametrize(
    ("width", "counter", "numbering", "first", "channels", "rate_hz"),
    [
        (24, 0, ROWS % 256, 1, numbered(8), 250),
        (32, 0, ROWS * 2 % 256, 1, numbered(16), 125),
        (15, 0, ROWS // 2 % 100, 1, numbered(4), 200),
        (19, 15, ROWS + 1, 0, UNICORN, 250),
    ],
    ids=["cyton", "daisy", "ganglion", "unicorn"],
)
def test_brainflow_files_are_known_by_their_columns(
    read, width, counter, numbering, first, channels, rate_hz
):
    values, eeg = np.ones((1000, width)), slice(first, first + len(channels))
    values[:, eeg] = np.random.default_rng(0).normal(5000, 20, (1000, len(channels)))
    values[:, eeg.stop : eeg.stop + 3] = [0, 0.6, 0.8]
    values[:, counter], values[:, -2], values[:, -1] = (
        numbering,
        1.7e9 + ROWS // 10 * 10 / rate_hz,
        2 * (ROWS == 500),
    )
    kept = np.delete(ROWS, range(300, 310))
    recording = read(table_text(dict(enumerate(np.char.mod("%.6f", values[kept]).T)), "\t", header=False))
    assert (recording.info.channels, recording.info.rate_hz) == (channels, rate_hz)
    assert (gap_spans(recording.gaps), recording.events) == ([(300, 310)], (Event(500 / rate_hz, 0, "2"),))
    np.testing.assert_allclose(microvolts(recording)[kept], values[kept, eeg], atol=0.016)
    np.testing.assert_allclose(recording.acceleration_g[0], [0, 0.6, 0.8])
