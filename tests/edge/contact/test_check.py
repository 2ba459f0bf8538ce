import json
import os
import pty
import signal
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support.command import volistep, volistep_process
from tests.support.instant import blocks_of, stop_pacing
from volistep_edge._contact.check import ContactCheck
from volistep_edge._contact.table import report_lines
from volistep_edge._errors import InputError
from volistep_edge._recordings.gaps import hold_through_gaps
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._stream import StreamInfo

pytestmark = pytest.mark.realtime

CHANNELS = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
VERDICTS = ["good", "railed", "flat", "mains", "mains", "noisy", "good", "flat"]


def as_recording(microvolts, rate_hz, scale=0.0894, bits=24):
    names = (
        CHANNELS[: microvolts.shape[1]] if microvolts.shape[1] <= 8 else map(str, range(microvolts.shape[1]))
    )
    info = StreamInfo.from_converter(list(names), rate_hz, microvolts_per_count=scale, bits=bits)
    counts = np.rint(microvolts / scale).clip(*info.rails).astype(np.int32)
    return Recording("a", info, counts, np.zeros(len(counts), bool))


def wave(rms_uv, frequency_hz, rate_hz=250, seconds=5):
    return rms_uv * np.sqrt(2) * np.sin(2 * np.pi * frequency_hz * np.arange(seconds * rate_hz) / rate_hz)


def dry_eeg_uv(rate_hz=250):
    drift_uv = 2000 * np.arange(5 * rate_hz) / rate_hz
    return np.linspace(-600_000, 600_000, 8) + (drift_uv + wave(10, 11, rate_hz))[:, np.newaxis]


def one_of_each(rate_hz=250):
    microvolts = dry_eeg_uv(rate_hz)
    microvolts[:, 1], microvolts[:, 2] = 800_000, 1234
    microvolts[:, 3] += wave(5000, 50.1, rate_hz)
    microvolts[:, 4] += wave(150, 59.9, rate_hz)
    microvolts[:, 5] += wave(100, 23, rate_hz)
    microvolts[:, 7] = np.random.default_rng(0).normal(5000, 0.3, len(microvolts))  # a shorted input
    return as_recording(microvolts, rate_hz)


def fed(recording, cuts=None, **fields):
    check = ContactCheck(recording.info)
    for block in blocks_of(recording, cuts, **fields):
        check.feed(block)
    return check


def verdicts(report):
    return [electrode.verdict for electrode in report.electrodes]


@pytest.mark.parametrize("rate_hz", [125, 200, 250, 256, 500])
def test_each_fault_gets_its_verdict_whatever_the_offset(rate_hz):
    report = fed(one_of_each(rate_hz)).report()
    assert verdicts(report) == VERDICTS
    assert [bool(each.advice) for each in report.electrodes] == [verdict != "good" for verdict in VERDICTS]
    first, humming = report.electrodes[0], report.electrodes[3]
    assert (first.signal_uv, first.offset_mv, humming.mains_uv) == pytest.approx((10, -591, 5000), rel=0.01)
    assert (report.good, report.advice) == (False, ())


def test_how_the_stream_is_cut_changes_nothing():
    assert fed(one_of_each(), []).report() == fed(one_of_each(), range(0, 1250, 7)).report()


def test_a_blink_passes_and_a_reseated_electrode_recovers():
    microvolts = dry_eeg_uv()
    microvolts[1100:1175, 0] += 500 * np.hanning(75)
    microvolts[:500, 1] = 800_000
    assert fed(as_recording(microvolts, 250)).report().good


def test_a_rooms_hum_is_good_and_a_loose_reference_is_named():
    assert fed(as_recording(dry_eeg_uv() + wave(200, 50)[:, np.newaxis], 250)).report().good
    report = fed(as_recording(dry_eeg_uv() + wave(2000, 50)[:, np.newaxis], 250)).report()
    assert set(verdicts(report)) == {"mains"}
    assert "reference and ground" in report.advice[0]


def test_lost_packets_are_reported_and_not_blamed_on_the_electrodes():
    recording = as_recording(dry_eeg_uv() + wave(250, 50)[:, np.newaxis], 250)
    recording.gaps[np.arange(1250) % 125 >= 85] = True
    hold_through_gaps(recording.counts, recording.gaps)
    report = fed(recording, battery_percent=15.0).report()
    assert (report.good, report.lost_percent, report.battery_percent) == (True, 32, 15)
    assert [line.partition(":")[0] for line in report.advice] == [
        "Packets are being lost",
        "The battery is low",
    ]


def test_no_verdict_is_given_without_recent_data():
    recording = as_recording(dry_eeg_uv(), 250)
    reports = [ContactCheck(recording.info).report(), fed(recording).report(silent_s=2)]
    recording.gaps[500:] = True
    for report in [*reports, fed(recording).report()]:
        assert (set(verdicts(report)), report.good) == ({"waiting"}, False)


def test_a_stream_too_slow_for_eeg_is_refused():
    with pytest.raises(InputError, match="1 Hz, too slowly"):
        ContactCheck(replace(one_of_each().info, rate_hz=1.0))


@pytest.mark.parametrize(
    ("name", "header_rows", "columns", "converter"),
    [
        ("formats/unicorn/recorder.csv", 1, range(8), (250, 0.0894, 24)),
        ("p300/day1-run1.csv", 1, range(1, 5), (256, 0.48828125, 12)),
        ("imagery/milimbeeg/S1R1I2_1.csv", 1, range(1, 17), (125, 0.02235, 24)),
    ],
)
def test_real_dry_recordings_are_good_nearly_throughout(data_dir, name, header_rows, columns, converter):
    microvolts = np.loadtxt(data_dir / name, delimiter=",", skiprows=header_rows, usecols=columns)
    recording = as_recording(microvolts, *converter)
    check, seen = ContactCheck(recording.info), Counter()
    for block in blocks_of(recording, range(0, len(microvolts), converter[0])):
        check.feed(block)
        seen.update(verdicts(check.report()))
    assert seen["good"] > 0.95 * seen.total()


def test_a_real_cyton_hums_on_one_input_then_settles_and_ends_in_a_movement(data_dir):
    path = data_dir / "formats/openbci/cyton_gui_v6.txt"
    microvolts = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9))
    early, settled, last = (
        fed(as_recording(microvolts[: end_s * 250], 250, 0.02235), []).report() for end_s in (10, 60, 89)
    )
    assert verdicts(early) == ["good", "mains", *["good"] * 6]
    assert (settled.good, settled.electrodes[0].offset_mv > 60) == (True, True)
    assert set(verdicts(last)) == {"noisy"}


def test_a_short_terminal_shows_the_poor_electrodes_first():
    lines = report_lines(fed(one_of_each()).report(), most_lines=6)
    assert [line.split()[0] for line in lines[1:4]] == ["C3", "Cz", "C4"]
    assert (len(lines), lines[4]) == (6, "and 5 more, 2 of them good")


def test_in_a_pipe_it_ends_by_itself_with_plain_lines(monkeypatch):
    stop_pacing(monkeypatch)
    result = volistep("check", "--source", "sim")
    _, *rows, footer = result.stdout.splitlines()
    assert [row.split()[:2] for row in rows] == [[name, "good"] for name in CHANNELS]
    assert (result.returncode, footer) == (0, "5 s, 0.0% lost (0.0% lately), battery unknown")


def test_json_gives_the_last_report(monkeypatch, tmp_path):
    stop_pacing(monkeypatch)
    write_recording(one_of_each(), tmp_path / "a.bdf")
    report = json.loads(
        volistep("check", "--source", f"replay:{tmp_path}/a.bdf", "--seconds", 3, "--json").stdout
    )
    assert [electrode["verdict"] for electrode in report["electrodes"]] == VERDICTS
    assert (report["seconds"], report["good"], report["battery_percent"]) == (3, False, None)


def test_on_a_terminal_the_table_is_redrawn_until_ctrl_c(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    with volistep_process("check", "--source", "sim", stdout=theirs) as check, open(ours, "rb", 0) as screen:  # noqa: PTH123
        os.close(theirs)
        shown = b""
        while b"PO8 good" not in shown:
            shown += screen.read(4096)
        check.send_signal(signal.SIGINT)
        assert check.wait(30) == 0
    assert b"PO8 waiting" in shown
    assert b"\x1b[A" * 10 in shown
