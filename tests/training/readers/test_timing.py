from pathlib import Path

import numpy as np
import pytest

from tests.support.tables import NOISE_UV, plain
from volistep_edge._recordings.gaps import gap_spans
from volistep_edge._recordings.recording import Event
from volistep_edge._recordings.request import ReadingOptions, Request
from volistep_training._readers.timing import Clocks, place_rows

ROWS = np.arange(2500)


def place(rows, **clocks):
    return place_rows(rows, Clocks(**clocks), Request(Path("a"), "a", ReadingOptions()))


def arrivals(samples, rate_hz, burst, jitter_s=0.004):
    """When a host would stamp each sample: with its burst, a little late, on a clock that runs fast."""
    bursts = samples // burst
    delays_s = np.random.default_rng(0).exponential(jitter_s, bursts.max() + 1)
    return 1.7e9 + np.maximum.accumulate((bursts + 1) * burst / rate_hz * 1.001 + delays_s[bursts])


@pytest.mark.parametrize("rate_hz", [125, 160, 250, 251, 256, 512, 1000])
@pytest.mark.parametrize(("heading", "unit_s"), [("time", 1), ("Time (ms)", 1e-3), ("timestamp_us", 1e-6)])
def test_rounded_times_give_the_exact_rate(read, rate_hz, heading, unit_s):
    columns = plain()
    del columns["time"]
    recording = read(columns | {heading: np.round(ROWS / rate_hz, 3) / unit_s})
    assert (recording.info.rate_hz, len(recording.counts)) == (rate_hz, 2500)


@pytest.mark.parametrize(
    "times",
    [
        ROWS * 4,
        1_700_000_000_000 + ROWS * 4,
        [f"{45_413.5 + row / 250 / 86_400:.10f}" for row in ROWS],
        [f"2024-05-01 {'23:59' if row < 1250 else '00:00'}:{(55 + row / 250) % 60:06.3f}" for row in ROWS],
        [f"{'59' if row < 1250 else '00'}:{(55 + row / 250) % 60:06.3f}" for row in ROWS],
    ],
    ids=["milliseconds", "since 1970", "a spreadsheet's days", "past midnight", "past the hour"],
)
def test_times_need_no_unit(read, times):
    recording = read(plain(time=times))
    assert (recording.info.rate_hz, len(recording.counts)) == (250, 2500)


def test_lost_rows_become_gaps_and_later_markers_stay_put(read):
    kept = np.delete(ROWS, [100, *range(700, 1200)])
    columns = plain(marker=1 * (ROWS == 2000))
    recording = read({name: values[kept] for name, values in columns.items()})
    assert gap_spans(recording.gaps) == [(100, 101), (700, 1200)]
    assert recording.events == (Event(8, 0, "1"),)
    assert np.all(recording.counts[700:1200] == recording.counts[699])


@pytest.mark.parametrize(("rate_hz", "burst"), [(256, 12), (250, 120), (125, 4), (500, 1)])
def test_bursts_are_no_loss_and_losses_among_them_are_found(rate_hz, burst):
    samples = np.arange(60 * rate_hz)
    whole = place(len(samples), times=arrivals(samples, rate_hz, burst))
    assert (whole.rate_hz, whole.positions[-1]) == (rate_hz, samples[-1])
    kept = np.delete(samples, [*range(1200, 1320), *range(3600, 4800)])
    holed = place(len(kept), times=arrivals(kept, rate_hz, burst))
    assert holed.rate_hz == rate_hz
    assert np.count_nonzero(np.diff(holed.positions) > 1) == 2
    assert np.abs(holed.positions - kept).max() <= 2


@pytest.mark.parametrize(("rate_hz", "burst"), [(256, 12), (250, 10), (250, 25)])
def test_heavy_jitter_is_no_loss_and_hides_no_long_one(rate_hz, burst):
    samples = np.arange(120 * rate_hz)
    kept = np.delete(samples, range(9000, 9120))
    timeline = place(len(kept), times=arrivals(kept, rate_hz, burst, jitter_s=0.02))
    assert timeline.rate_hz == rate_hz
    assert np.flatnonzero(np.diff(timeline.positions) > 1).tolist() == [8999]


@pytest.mark.parametrize("unit_s", [1, 1e-3])
def test_the_pace_of_the_loop_that_stamps_a_burst_is_not_the_rate(unit_s):
    times_s = arrivals(ROWS, 250, 10) - 1.7e9 + ROWS % 10 * 2e-5
    timeline = place(len(ROWS), times=times_s / unit_s, time_unit_s=None)
    assert (timeline.rate_hz, timeline.positions[-1]) == (250, ROWS[-1])


def test_frequent_losses_do_not_pass_for_a_lower_rate():
    samples = np.arange(60 * 256)
    kept = samples[samples // 12 % 40 != 20]  # what is left would fit 250 Hz
    timeline = place(len(kept), times=arrivals(kept, 256, 12))
    assert timeline.rate_hz == 256
    np.testing.assert_array_equal(np.diff(timeline.positions) > 1, np.diff(kept) > 1)


def test_a_stall_that_catches_up_is_no_loss():
    times_s = arrivals(samples := np.arange(15_000), 250, 10)
    times_s[5000:5750] = times_s[5750]
    np.testing.assert_array_equal(place(15_000, times=times_s).positions, samples)


@pytest.mark.parametrize(
    "counter",
    [
        lambda samples: samples + 148_049,
        lambda samples: samples % 256,
        lambda samples: samples * 2 % 256,
        lambda samples: samples % 201,
        lambda samples: samples // 2 % 100 + 100,
    ],
    ids=["unicorn", "cyton", "daisy", "ganglion in the gui", "ganglion's packets"],
)
def test_a_counter_shows_losses_exactly(counter):
    kept = np.delete(ROWS, [100, 101, *range(250, 262)])
    timeline = place(len(kept), counter=counter(kept) * 1.0, rate_hz=250)
    np.testing.assert_array_equal(timeline.positions, kept)


def test_times_show_the_whole_turns_that_a_counter_hides():
    kept = np.delete(np.arange(15_000), range(5000, 5000 + 2 * 256 + 8))
    timeline = place(len(kept), counter=kept % 256 * 1.0, times=arrivals(kept, 250, 8), rate_hz=250)
    np.testing.assert_array_equal(timeline.positions, kept)


@pytest.mark.parametrize("clock", [{"time": ROWS % 1250 / 250}, {"counter": ROWS % 1250}])
def test_joined_sessions_are_parted_by_a_gap(read, clock):
    assert gap_spans(read({"Cz": NOISE_UV[:, 0]} | clock, rate_hz=250).gaps) == [(1250, 1500)]


def test_the_users_rate_wins_with_a_note(read):
    recording = read(plain(), rate_hz=200)
    assert (recording.info.rate_hz, len(recording.counts)) == (200, 2500)
    assert "its times give 250 Hz" in recording.notes[0]


def test_real_bursty_stamps_alone_give_the_rate_and_a_loss(data_dir):
    path = data_dir / "formats/openbci/cyton_gui_v6.txt"
    times_s = np.loadtxt(path, delimiter=",", skiprows=5, usecols=22) / 1000
    whole = place(len(times_s), times=times_s)
    assert (whole.rate_hz, whole.positions[-1]) == (250, len(times_s) - 1)
    kept = np.delete(np.arange(len(times_s)), range(9000, 9050))
    assert np.abs(place(len(kept), times=times_s[kept]).positions - kept).max() <= 2
