"""What every driver must do, from its bytes to the blocks, on links that misbehave."""

import dataclasses
import random

import numpy as np
import pytest

from tests.edge.headsets.rig import BYTE_STREAMS, FORMATS, connection, play
from tests.support.headsets import joined, sends_deltas, slips
from volistep_edge._sources.reception import Conversation, Reception

# Sample numbers just short of the wrap of each long counter.
NEAR_THE_WRAP = {"unicorn": 2**32 - 400, "muse": 12 * 2**16 - 408, "explore8": 2**32 // 400 - 400}


@pytest.fixture(params=FORMATS)
def headset(request):
    headset = FORMATS[request.param]()
    headset.number = NEAR_THE_WRAP.get(request.param, 2**32 // 400 - 400)
    return headset


def check_nothing_moved(headset, blocks):
    counts, gaps = joined(blocks)
    assert not slips(headset, counts, gaps).any()
    held = np.flatnonzero(gaps)
    np.testing.assert_array_equal(counts[held], counts[held - 1])
    return gaps


def test_a_perfect_link_loses_nothing_as_counters_wrap(headset):
    headset.acceleration_g = (0.25, -0.5, 0.75)
    info, blocks = play(headset, connection(headset, 4))
    gaps = check_nothing_moved(headset, blocks)
    assert not gaps.any()
    assert len(gaps) > 2.8 * info.rate_hz
    assert max(block.age_s for block in blocks) < 1e-6
    assert (info.rate_hz, len(info.channels)) == (headset.rate_hz, headset.channels)
    assert info.microvolts_per_count == pytest.approx(headset.microvolts_per_count)
    if info.has_accelerometer:
        motion = np.vstack([block.acceleration_g for block in blocks])
        np.testing.assert_allclose(motion, [headset.acceleration_g] * len(gaps), atol=0.01)
    if "OpenBCI" not in headset.driver.title:
        assert blocks[-1].battery_percent == pytest.approx(80, abs=0.5)


def test_railed_electrodes_reach_the_rails_and_others_do_not(headset):
    limit = 1 << (headset.bits - 1)
    sample = [-limit, limit - 1, *[round(0.99 * limit)] * (headset.channels - 2)]
    info, blocks = play(headset, connection(headset, 1.5, lambda _: sample))
    counts, _ = joined(blocks)
    assert (counts[:, 0] == info.rails[0, 0]).all()
    assert (counts[:, 1] == info.rails[1, 1]).all()
    assert (counts[:, 2:] < info.rails[1, 2:]).all()


@pytest.mark.parametrize("seed", range(2))
def test_lost_and_repeated_packets_move_no_sample_and_change_no_level(headset, seed):
    rng, events = random.Random(seed), []
    for event in connection(headset, 6):
        chance = rng.random() if event.time_s > 1.5 else 1
        if chance > 0.02:
            events.append(event)
        if 0.02 < chance < 0.1:
            events.append(dataclasses.replace(rng.choice(events[-6:]), time_s=event.time_s))
    gaps = check_nothing_moved(headset, play(headset, events)[1])
    assert 0 < gaps.mean() < (0.8 if sends_deltas(headset) else 0.25)


def test_garbage_and_cut_frames_move_no_sample(headset):
    rng, events = random.Random(3), []
    for event in connection(headset, 6):
        chance = rng.random() if 1.5 < event.time_s < 4 else 1
        if chance < 0.02:
            events.append(dataclasses.replace(event, data=event.data[: rng.randrange(len(event.data))]))
        elif chance < 0.04:
            events += [dataclasses.replace(event, data=rng.randbytes(rng.randrange(21, 700))), event]
        else:
            events.append(event)
    gaps = check_nothing_moved(headset, play(headset, events)[1])
    assert gaps.any()
    assert not gaps[-100:].any()


def test_damaged_bytes_crash_nothing_and_time_is_right_afterwards(headset):
    """With no checksum, a damaged value gets through. A damaged counter must do no lasting harm."""
    rng, events = random.Random(4), connection(headset, 6)
    for event in events:
        if 2 < event.time_s < 3.5 and rng.random() < 0.2:
            damaged = bytearray(event.data)
            damaged[rng.choice([0, 1, 4, 5, 39, 40, rng.randrange(99)]) % len(damaged)] = rng.randrange(256)
            event.data = bytes(damaged)
    info, blocks = play(headset, events)
    counts, gaps = joined(blocks)
    assert not gaps[-100:].any()
    gaps[50:-100] = True
    assert not slips(headset, counts, gaps).any()
    assert blocks[-1].age_s < 0.1
    assert len(counts) < 6 * info.rate_hz


def test_pure_noise_crashes_nothing(headset):
    rng, events = random.Random(5), connection(headset, 0)
    conversation = Conversation(Reception(), headset.driver(), headset.characteristics)
    for event in events[1:]:
        conversation.receive(event.data, event.characteristic, 0.0)
    samples = 0
    for tick in range(2000):
        data = rng.randbytes(rng.choice([0, 1, 20, 20, 33, 45, 300]))
        stretches = conversation.receive(data, rng.choice(["", *headset.characteristics]), tick / 100)
        samples += sum(len(stretch.counts) for stretch in stretches)
    assert samples < 2 * headset.rate_hz


@pytest.mark.parametrize("name", BYTE_STREAMS)
def test_how_the_bytes_are_split_changes_nothing(name):
    headset, rng, stream = FORMATS[name](), random.Random(6), b""
    for event in connection(headset, 0.6):
        chance = rng.random() if event.time_s else 1
        stream += event.data[: rng.randrange(len(event.data))] if chance < 0.05 else event.data
        stream += rng.randbytes(rng.randrange(150)) if chance < 0.02 else b""

    def packets(sizes):
        driver, start, found = headset.driver(), 0, []
        driver.start({})
        while start < len(stream):
            stop = start + rng.choice(sizes)
            found += driver.parse(stream[start:stop], "")
            start = stop
        return found

    whole = packets([len(stream)])
    assert len(whole) > 0.4 * headset.rate_hz
    assert packets([1]) == packets([20]) == packets(range(200)) == whole


@pytest.mark.parametrize("lost_s", [0.3, 1.0, 1.005, 1.024, 1.5, 2.048])
def test_a_silence_is_as_long_as_it_was_even_if_the_counter_hides_it(headset, lost_s):
    events = [event for event in connection(headset, 6.5) if not 2.001 < event.time_s <= 2.001 + lost_s]
    gaps = check_nothing_moved(headset, play(headset, events)[1])
    assert gaps.sum() >= lost_s * headset.rate_hz - 12
    assert not gaps[-100:].any()


@pytest.mark.parametrize("stall_s", [0.4, 1.024])
def test_a_stall_makes_samples_late_and_not_lost(headset, stall_s):
    events = connection(headset, 5)
    for event in events:
        if event.time_s > 2:
            event.time_s = max(event.time_s, 2 + stall_s + (event.time_s - 2) / 10)
    _, blocks = play(headset, events)
    gaps = check_nothing_moved(headset, blocks)
    assert blocks[-1].age_s < 1e-6
    if not sends_deltas(headset):  # its level is in doubt after a long silence
        assert not gaps.any()
        assert max(block.age_s for block in blocks) == pytest.approx(stall_s, abs=0.05)


def test_an_outage_is_a_gap_of_its_length_in_bounded_blocks_that_are_not_fresh(headset):
    first = connection(headset, 2)
    headset.number += round(600 * headset.rate_hz)
    info, blocks = play(headset, first + connection(headset, 2, from_s=602))
    counts, gaps = joined(blocks)
    assert not slips(headset, counts, gaps).any()
    filled = [block for block in blocks if block.gaps is not None]
    assert max(len(block.counts) for block in filled) == info.rate_hz
    assert filled[0].age_s > 599
    assert all(block.age_s > 0.9 for block in filled[:-2])
    assert info.has_accelerometer == (filled[0].acceleration_g is not None)
