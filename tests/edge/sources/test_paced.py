import dataclasses
import math

import numpy as np
import pytest

from volistep_edge._errors import InputError
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_edge._sources import simulated
from volistep_edge._sources.opening import make_source
from volistep_edge._sources.replay import ReplaySource
from volistep_edge._stream import StreamInfo


@dataclasses.dataclass
class Clock:
    now_s: float = 100.0
    oversleep_s: float = 0.0

    def __call__(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds + self.oversleep_s


def ramp(rate_hz, samples):
    info = StreamInfo.from_converter(["Cz"], rate_hz, microvolts_per_count=1, bits=24)
    return Recording("ramp", info, np.arange(samples, dtype=np.int32)[:, None], np.zeros(samples, bool))


def drain(source):
    while True:
        try:
            yield source.read(1.0)
        except EOFError:
            return


@pytest.mark.parametrize("rate_hz", [12.8, 100.2, 125, 128, 160, 250, 256, 500])
def test_every_sample_comes_once_and_every_hop_ends_a_block(rate_hz):
    recording, clock = ramp(rate_hz, 3001), Clock()
    blocks = list(drain(ReplaySource(recording, clock=clock, sleep=clock.sleep)))
    np.testing.assert_array_equal(np.vstack([block.counts for block in blocks]), recording.counts)
    lengths = [len(block.counts) for block in blocks]
    assert 1 <= min(lengths) <= max(lengths) <= math.ceil(0.04 * rate_hz)
    hops = {math.ceil(hop * 200 * rate_hz / 1000) for hop in range(1, int(recording.duration_s * 5))}
    assert hops <= set(np.cumsum(lengths))


def test_the_schedule_runs_from_the_first_read_and_never_drifts():
    clock = Clock(oversleep_s=0.003)
    source = ReplaySource(ramp(250, 25_000), clock=clock, sleep=clock.sleep)
    source.open()
    assert source.started_s is None
    clock.now_s = 500.0
    for number, block in enumerate(drain(source), 1):
        assert (block.arrival_s, block.age_s) == (pytest.approx(500 + 0.04 * number, abs=1e-9), 0)
        assert clock.now_s - block.arrival_s == pytest.approx(0.003)
    assert (source.started_s, clock.now_s) == (500, pytest.approx(600.003))


def test_a_late_reader_gets_blocks_at_once_with_the_times_they_were_due():
    clock = Clock()
    source = ReplaySource(ramp(250, 100), clock=clock, sleep=clock.sleep)
    source.read(1.0)
    clock.now_s = 101.0
    assert [source.read(1.0).arrival_s for _ in range(2)] == pytest.approx([100.08, 100.12])
    assert clock.now_s == 101.0


def test_a_short_timeout_is_kept_and_loses_nothing():
    clock = Clock()
    source = ReplaySource(ramp(250, 100), clock=clock, sleep=clock.sleep)
    assert source.read(0.03) is None
    assert clock.now_s == pytest.approx(100.03)
    assert source.read(0.03).counts[:, 0].tolist() == list(range(10))


def test_gaps_are_passed_on():
    recording, clock = ramp(250, 30), Clock()
    recording.gaps[12:15] = True
    first, second, third = drain(ReplaySource(recording, clock=clock, sleep=clock.sleep))
    assert (first.gaps, np.flatnonzero(second.gaps).tolist(), third.gaps) == (None, [2, 3, 4], None)


def test_motion_and_events_are_passed_on():
    recording, clock = ramp(250, 30), Clock()
    events = (
        Event(0.06, 1, "walk"),
        Event(0, 0.06, "idle"),
        Event(0.02, 0.01, "BAD_gap"),
        Event(0.12, 0, "end"),
    )
    motion = np.arange(90, dtype=np.float32).reshape(30, 3)
    recording = dataclasses.replace(recording, events=events, acceleration_g=motion)
    blocks = list(drain(ReplaySource(recording, clock=clock, sleep=clock.sleep)))
    assert [block.markers for block in blocks] == [((0, "idle"),), ((15, "walk"),), ((29, "end"),)]
    np.testing.assert_array_equal(np.vstack([block.acceleration_g for block in blocks]), motion)


def test_sim_is_the_default_person_resting_and_walking_in_turn():
    clock, expected = Clock(), simulate_recording(trials=2, seed=simulated._SESSION)
    source = simulated.SimulatedSource(clock=clock, sleep=clock.sleep)
    counts = np.vstack([source.read(1.0).counts for _ in range(625)])
    np.testing.assert_array_equal(counts, expected.counts)
    assert clock.now_s == pytest.approx(125)


def test_sources_are_made_by_name(tmp_path, monkeypatch):
    write_recording(ramp(100, 100), tmp_path / "a:b.bdf")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert make_source("sim").open().rate_hz == 250
    assert make_source("replay:~/a:b.bdf").open().rate_hz == 100


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a.edf", "Choose sim, replay:FILE, lsl:NAME, or a headset: unicorn"),
        ("sim:2", "not a source"),
        ("replay:", "needs a recording"),
        ("replay:absent.edf", "absent.edf does not exist"),
    ],
)
def test_a_bad_source_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        make_source(text)
