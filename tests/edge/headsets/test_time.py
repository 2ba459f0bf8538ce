"""Late data, lost data and drifting clocks, on made-up times."""

import numpy as np
import pytest

from tests.edge.headsets.rig import connection, play
from tests.support.headsets import joined, slips
from volistep_edge import InputError
from volistep_edge._headsets.capture import WireEvent
from volistep_edge._simulation.headsets.ble import SimulatedExplore
from volistep_edge._simulation.headsets.streams import SimulatedUnicorn
from volistep_edge._sources.drift import DriftingClock


def ages(hours, drift, extra_delay=lambda device_s: 0.0):
    """Return the times, the true delays and the ages found, over a link with a radio's jitter."""
    device_s = np.arange(0, hours * 3600, 0.1)
    rng = np.random.default_rng(0)
    delay_s = (
        rng.uniform(0, 0.03, len(device_s)) + rng.exponential(0.005, len(device_s)) + extra_delay(device_s)
    )
    warming_s = 30e-6 * 3600 / (2 * np.pi) * np.sin(2 * np.pi * device_s / 3600)
    arrival_s = 5000 + device_s * (1 + drift) + warming_s + delay_s
    clock = DriftingClock(0.0, arrival_s[0])
    return device_s, delay_s, np.array(list(map(clock.observe, device_s.tolist(), arrival_s.tolist())))


@pytest.mark.parametrize("drift", [-0.015, -100e-6, 0, 100e-6, 0.005, 0.015])
def test_hours_of_drift_are_not_lateness_and_hide_none(drift):
    device_s, delay_s, age_s = ages(4, drift, lambda device_s: 0.3 * (device_s > 4 * 3600 - 120))
    error_s = np.abs(age_s - delay_s)
    assert error_s.max() < 0.06
    assert error_s[device_s > 60].max() < 0.02


def test_a_backlog_that_creeps_up_is_not_taken_for_drift():
    _, delay_s, age_s = ages(0.1, 100e-6, lambda device_s: 0.003 * np.maximum(device_s - 180, 0))
    assert delay_s[-1] > 0.5
    assert age_s[-1] > 0.8 * delay_s[-1]


def test_what_waited_in_buffers_at_the_start_is_not_taken_for_fresh():
    headset = SimulatedUnicorn()
    events = connection(headset, 5)
    for event in events[2:]:
        event.time_s = max(event.time_s, 2 + event.time_s / 3)
    counts, _ = joined(play(headset, events)[1])
    assert counts[0, 0] / 128 >= 3 * 250


def test_each_part_of_one_large_read_has_its_own_age():
    headset = SimulatedUnicorn()
    events = connection(headset, 1)
    events.append(WireEvent(1.4, "received", b"".join(data for _, data in headset.measure([[0] * 8] * 100))))
    blocks = play(headset, events)[1][-8:]
    assert [len(block.counts) for block in blocks] == [13] * 7 + [9]
    assert [block.age_s for block in blocks] == pytest.approx([*np.arange(87, 0, -13) / 250, 0], abs=1e-6)


def test_a_counter_that_starts_afresh_leaves_a_gap_and_keeps_time():
    headset = SimulatedUnicorn()
    headset.number = 10_000
    events = connection(headset, 2)
    headset.number = 500
    events += connection(headset, 2, from_s=2)[2:]
    counts, gaps = joined(play(headset, events)[1])
    assert not slips(headset, counts, gaps).any()
    assert 0.25 < gaps.sum() / 250 < 0.6


def test_a_counter_that_ran_on_through_an_outage_outranks_the_hosts_clock():
    headset = SimulatedUnicorn()
    events = connection(headset, 1)
    headset.number += 2500
    assert not slips(headset, *joined(play(headset, events + connection(headset, 1, from_s=11.06))[1])).any()


def test_a_headset_that_comes_back_with_other_settings_is_refused():
    first, second = SimulatedExplore(), SimulatedExplore(8, 500)
    with pytest.raises(InputError, match=r"8 channels at 500 Hz; before, 8 channels at 250 Hz"):
        play(first, connection(first, 1) + connection(second, 1, from_s=2))


def test_a_marker_after_a_gap_is_on_its_sample():
    headset = SimulatedExplore()
    events = [event for event in connection(headset, 2) if not 1 < event.time_s < 1.5]
    events += [WireEvent(2.0, "received", data, uuid) for uuid, data in headset.press_button()]
    events += connection(headset, 1, from_s=2)[3:]
    blocks = play(headset, events)[1]
    ((place, label),) = [marker for block in blocks for marker in block.markers]
    assert (joined(blocks)[0][place, 0] / 128, label) == (500, "button 0")
