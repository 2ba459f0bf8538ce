"""The live methods. All walking here is semi-simulated."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.support.walking_eeg import band_uv, harmonics, only_between, seated, steady_walk, while_walking
from volistep_edge._cleaning.adapting import MEMORY_S, Lms, Rls
from volistep_edge._cleaning.cleaner import ESTIMATORS, Cleaner
from volistep_edge._errors import InputError
from volistep_edge._filtering.bank import FilterBank
from volistep_edge._filtering.flags import FLAT, RAILED
from volistep_models._cleaning import LIVE_METHODS
from volistep_training._filter_design import design_band

RATE_HZ = 160
CHANNELS = ("C3", "Cz", "C4")
each_method = pytest.mark.parametrize("method", LIVE_METHODS)


@cache
def case(data_dir, seconds, start_s=-1, stop_s=np.inf, size=3):
    eeg = seated(data_dir, 9, 4, CHANNELS, seconds)
    walk = only_between(steady_walk(data_dir, seconds, RATE_HZ), start_s, stop_s)
    return while_walking(eeg, walk, size=size), walk


def clean(raw, method, cuts=(), channels=CHANNELS):
    cleaner = Cleaner(method, channels, raw.info, where="The source")
    blocks = zip(*(np.split(each, cuts) for each in (raw.counts, raw.gaps, raw.acceleration_g)), strict=True)
    counts = [cleaner.clean(counts, gaps if gaps.any() else None, moved) for counts, gaps, moved in blocks]
    return replace(raw, counts=np.vstack(counts))


def damaged(raw):
    """With offsets of 200 mV, lost packets, a railed, a flat and a popping electrode, and unread movement."""
    counts, gaps = raw.counts + np.int32([200_000, -200_000, 200_000]), raw.gaps.copy()
    moved = raw.acceleration_g.copy()
    for start in (700, 1500, 1900):
        counts[start : start + 6], gaps[start : start + 6] = counts[start - 1], True
    counts[1300:1303, 0] = raw.info.rails[1, 0]
    counts[1700:1730, 1] = counts[1700, 1]
    counts[2000:2020, 2] += 50_000
    moved[2100:2104], moved[2200] = np.nan, 1e30
    return replace(raw, counts=counts, gaps=gaps, acceleration_g=moved)


def test_every_live_method_has_an_estimator():
    assert tuple(ESTIMATORS) == LIVE_METHODS


@each_method
def test_harmonics_fall_by_70_percent_once_learnt_despite_damage(data_dir, method):
    raw, walk = case(data_dir, 70)
    raw, later = damaged(raw), only_between(walk, 20)
    assert harmonics(clean(raw, method), later) < 0.3 * harmonics(raw, later)


@each_method
def test_how_the_stream_is_cut_changes_nothing_and_no_later_sample_is_read(data_dir, method):
    raw = damaged(case(data_dir, 16)[0])
    whole = clean(raw, method).counts
    cuts = np.cumsum(np.random.default_rng(0).choice([0, 1, 1, 2, 7, 33], 300))
    assert (whole != raw.counts).mean() > 0.5
    np.testing.assert_array_equal(clean(raw, method, cuts).counts, whole)


@each_method
def test_rails_and_flat_channels_are_found_at_the_same_samples(data_dir, method):
    raw = damaged(case(data_dir, 16)[0])

    def flags(counts):
        bank, out = FilterBank([design_band(8, 30, RATE_HZ)], raw.info), np.zeros((1, 1, 3), np.int32)
        return [bank.filter(sample, out) for sample in counts[:, None]]

    assert {RAILED, FLAT} <= set(flags(raw.counts))
    assert flags(clean(raw, method).counts) == flags(raw.counts)


@each_method
@pytest.mark.parametrize("hum", [0, 300])
def test_an_electrode_that_dies_in_mid_walk_is_not_given_its_old_artefact(data_dir, method, hum):
    raw, _ = case(data_dir, 30)
    counts, after = raw.counts.copy(), np.arange(10 * RATE_HZ)
    noise = np.random.default_rng(0).normal(0, 2, len(after))
    counts[20 * RATE_HZ :, 1] = np.rint(noise + hum * np.sin(2 * np.pi * 50 * after / RATE_HZ))
    added = (clean(replace(raw, counts=counts), method).counts - counts)[round(20.7 * RATE_HZ) :]
    assert added[:, 1].std() < 2 < added[:, 0].std() / 10


def test_cleaning_never_pushes_a_count_onto_a_rail(data_dir):
    raw, _ = case(data_dir, 16)
    counts = raw.counts.copy()
    counts[2000:] = raw.info.rails[1] - 1 - np.arange(len(counts) - 2000)[:, None] % 2
    assert (clean(replace(raw, counts=counts), "past-template").counts < raw.info.rails[1]).all()


@each_method
def test_a_standing_wearer_and_other_channels_are_left_alone(data_dir, method):
    raw, _ = case(data_dir, 30, 5, 17)
    times_s = np.arange(len(raw.counts)) / RATE_HZ
    nod = np.radians(15) * np.sin(2 * np.pi * 1.5 * times_s) * (times_s > 22)
    x, y, z = raw.acceleration_g.T
    nodding = np.column_stack([x * np.cos(nod) + z * np.sin(nod), y, z * np.cos(nod) - x * np.sin(nod)])
    raw = replace(raw, acceleration_g=nodding.astype(np.float32))
    changed = clean(raw, method, channels=("C4", "C3")).counts != raw.counts
    assert not changed[:, 1].any()
    assert 5 < times_s[changed.any(axis=1)].min() < 11
    assert 16 < times_s[changed.any(axis=1)].max() < 19.5


@each_method
def test_no_rhythm_is_weakened_even_on_a_harmonic_of_the_step(data_dir, method):
    raw, walk = case(data_dir, 50, size=0)
    rng, sixth = np.random.default_rng(1), 6 / np.diff(walk.contacts_s).mean()
    # Its phase holds for about a second, which is long for a real rhythm.
    phases = np.cumsum(rng.normal(2 * np.pi * sixth / RATE_HZ, np.sqrt(2 / RATE_HZ), len(raw.counts)))
    raw = replace(raw, counts=raw.counts + np.int32(np.outer(np.sin(phases), [0, 40, 0])))
    ratios = band_uv(clean(raw, method), 8, 30).var(axis=0) / band_uv(raw, 8, 30).var(axis=0)
    assert (ratios > 0.98).all()
    assert (ratios < (1.2 if method == "past-template" else 1.05)).all()


def test_a_walk_after_long_standing_is_cleaned_at_once(data_dir):
    raw, walk = case(data_dir, 30)
    raw = replace(raw, counts=raw.counts + 200_000)
    cleaner = Cleaner("accelerometer-rls", CHANNELS, raw.info, where="The source")
    cleaner.clean(raw.counts, None, raw.acceleration_g)
    still = np.tile(
        raw.acceleration_g.mean(axis=0), (len(raw.counts), 1)
    )  # not even noise excites the filter
    for _ in range(10):
        cleaner.clean(case(data_dir, 30, size=0)[0].counts + 200_000, None, still)
    cleaned, early = (
        replace(raw, counts=cleaner.clean(raw.counts, None, raw.acceleration_g)),
        only_between(walk, 2, 14),
    )
    assert harmonics(cleaned, early) < 0.4 * harmonics(raw, early)
    assert np.abs(cleaned.counts - raw.counts).max() < np.ptp(raw.counts)


def test_rls_gives_the_weighted_least_squares_answer():
    rng = np.random.default_rng(0)
    inputs, targets = rng.normal(0, 1000, (2, 40, 1, 20, 4))
    rls = Rls((1, 4, 4), ridge=0)
    for block, target in zip(inputs, targets, strict=True):
        rls.learn(block, target - block @ rls.weights, 1.0)
    weights = np.sqrt((1 - 1 / MEMORY_S) ** np.arange(40)[::-1]).reshape(-1, 1, 1, 1)
    expected = np.linalg.lstsq((inputs * weights).reshape(-1, 4), (targets * weights).reshape(-1, 4), None)[0]
    np.testing.assert_allclose(rls.weights[0], expected, atol=1e-7)


@pytest.mark.parametrize("make", [lambda: Rls((1, 5, 1), 0.001), lambda: Lms((1, 5, 1))], ids=["rls", "lms"])
def test_an_hour_of_inputs_that_are_all_alike_winds_nothing_up(make):
    rng, adaptive, true = np.random.default_rng(0), make(), np.arange(5.0)[:, None]
    for second in range(3700):
        inputs = (
            rng.normal(0, 10, (1, 30, 1)).repeat(5, 2) if second < 3600 else rng.normal(0, 1e4, (1, 30, 5))
        )
        adaptive.learn(inputs, inputs @ (true - adaptive.weights) + rng.normal(size=(1, 30, 1)), 1.0)
        assert np.abs(adaptive.weights).max() < 10
    np.testing.assert_allclose(adaptive.weights[0], true, atol=0.05)


@pytest.mark.parametrize("rate_hz", [50, 2048])
def test_the_slowest_steps_fit_at_either_end_of_the_rates(data_dir, rate_hz):
    raw, _ = case(data_dir, 16)
    times_s = np.arange(22 * rate_hz) / rate_hz
    bounce = np.exp(-(((times_s % 2.45 - 1) / 0.07) ** 2))
    moved, counts = np.float32(np.outer(1 + 0.4 * bounce, [0, 0, 1])), np.int32(np.outer(bounce, [900] * 3))
    counts += np.random.default_rng(0).integers(-9, 9, counts.shape, np.int32)
    raw = replace(raw, info=replace(raw.info, rate_hz=rate_hz), counts=counts, acceleration_g=moved)
    cleaned = clean(replace(raw, gaps=np.zeros(len(counts), bool)), "template-rls").counts
    assert (cleaned != counts).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"has_accelerometer": False},
            "The source has no accelerometer, which cleaning by past-template needs",
        ),
        ({"rate_hz": 4000.0}, "sampled at 4000 Hz, and cleaning by past-template needs 50 to 2048 Hz"),
    ],
)
def test_a_source_that_cannot_be_cleaned_is_refused(data_dir, change, message):
    with pytest.raises(InputError, match=message):
        Cleaner("past-template", CHANNELS, replace(case(data_dir, 16)[0].info, **change), where="The source")
