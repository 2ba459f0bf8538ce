import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from tests.edge.decoding.test_chain import decide, times_s
from tests.support.toy_model import toy_model, toy_recording, toy_spec
from volistep_edge._decoding.windower import Windower
from volistep_edge._errors import InputError
from volistep_edge._filtering.resampler import Resampler
from volistep_edge._stream import StreamInfo
from volistep_training._filter_design import design_band

RATES_HZ = (125, 128, 160, 200, 250, 256, 500, 512, 1000, 1024)
PAIRS = [*itertools.permutations(RATES_HZ, 2), (300, 250), (160, 320), (251, 250), (2048, 125), (16_384, 251)]
RAILS = np.array([[-(2**23)], [2**23 - 1]], np.int32)
MODEL = toy_model(160.0)


def convert(counts, from_hz, to_hz):
    """`counts` has shape (n_samples, n_channels). The first second, in which the filter settles, is cut."""
    resampler = Resampler(from_hz, to_hz, RAILS.repeat(counts.shape[1], axis=1), len(counts))
    return resampler.convert(np.rint(counts).astype(np.int32))[to_hz:]


def test_every_pair_of_rates_keeps_the_bands_and_adds_nothing_to_them():
    for from_hz, to_hz in PAIRS:
        tones_hz = np.array([hz for hz in (1, 12, 30, 45, 50, 60, 100, 120, 150, 240) if hz < from_hz / 2])
        tones = 4e6 * np.cos(2 * np.pi * np.arange(2 * from_hz)[:, None] / from_hz * tones_hz)
        gains = np.abs(np.fft.rfft(convert(tones, from_hz, to_hz), axis=0))[:46] * 2 / to_hz / 4e6
        wanted = np.arange(46)[:, None] == tones_hz
        assert np.abs(gains[wanted] - 1).max() < 2e-4
        assert gains[~wanted].max() < 10 ** (-80 / 20), (from_hz, to_hz)


def test_an_offset_comes_through_exactly_and_a_drift_stays_straight():
    for from_hz, to_hz in PAIRS:
        time_s = np.arange(2 * from_hz) / from_hz
        offset, drift = convert(np.c_[np.full_like(time_s, 8e6), 50 * from_hz * time_s], from_hz, to_hz).T
        assert set(offset) == {8e6}
        assert np.abs(np.diff(drift) - 50 * from_hz / to_hz).max() <= 1


@pytest.mark.parametrize(("from_hz", "to_hz"), [(125, 256), (250, 160), (1000, 128), (250, 500)])
def test_the_delay_is_as_stated(from_hz, to_hz):
    wave = 1e6 * np.cos(2 * np.pi * 2 * np.arange(2 * from_hz) / from_hz)
    delay_s = -np.angle(np.fft.rfft(convert(wave[:, None], from_hz, to_hz)[:, 0])[2]) / (2 * np.pi * 2)
    assert delay_s == pytest.approx(Resampler(from_hz, to_hz, RAILS, 1).delay_s, abs=1e-4)
    assert delay_s == pytest.approx(2.74 / min(from_hz, to_hz), rel=0.02)


@pytest.mark.parametrize("rate_hz", [*RATES_HZ, 255.9, 300, 333, 2048])
def test_a_model_follows_a_stream_at_any_rate_on_that_streams_grid(rate_hz):
    decisions = decide(toy_recording(8.1, [(3, 6)], rate_hz=rate_hz), MODEL)
    lateness_s = np.array(times_s(decisions)) - np.arange(5, 41) / 5
    assert -1e-9 < lateness_s.min() <= lateness_s.max() < 1 / rate_hz
    walking_s = [d.time_s for d in decisions if d.probabilities[1] > 0.5]
    assert (walking_s[0], walking_s[-1]) == pytest.approx((3.7, 6.5), abs=0.11)
    assert {(d.doubt, d.doubt_going_on) for d in decisions} == {("", "")}


@settings(max_examples=25)
@given(st.sampled_from([125.0, 256.0, 500.0]), st.lists(st.integers(0, 500), max_size=40))
def test_how_the_stream_is_cut_changes_nothing(rate_hz, cuts):
    recording = toy_recording(4, [(2, 3)], rate_hz=rate_hz)
    recording.gaps[200:210] = True
    recording.counts[400, 0] = 2**23 - 1
    assert decide(recording, MODEL, [*cuts, *range(300, 320)]) == decide(recording, MODEL)


@pytest.mark.parametrize("rate_hz", [125, 256])
def test_a_decision_uses_nothing_later_than_its_time(rate_hz):
    recording, changed = toy_recording(5, rate_hz=rate_hz), toy_recording(5, rate_hz=rate_hz)
    changed.counts[3 * rate_hz :] += 100
    pairs = zip(decide(recording, MODEL), decide(changed, MODEL), strict=True)
    assert [a == b for a, b in pairs][:12] == [True] * 11 + [False]


def test_rails_flat_electrodes_and_gaps_are_judged_on_the_raw_counts():
    railed, nearly_railed, flat, lossy = (toy_recording(5, rate_hz=500.0) for _ in range(4))
    for recording in (railed, nearly_railed):
        recording.counts[:, 0] += 2**23 - 2 - recording.counts[:, 0].max()
    railed.counts[1099, 0] = 2**23 - 1
    flat.counts[1050:1100, 1] = flat.counts[1050, 1]
    lossy.gaps[1075:1100] = True
    doubtful_s = [2.2, 2.4, 2.6, 2.8, 3.0, 3.2, 3.4]
    assert {d.doubt for d in decide(nearly_railed, MODEL)} == {""}
    assert times_s(decide(railed, MODEL), doubt="railed") == doubtful_s
    assert times_s(decide(flat, MODEL), doubt="flat") == doubtful_s
    assert times_s(decide(lossy, MODEL), doubt="gap", doubt_going_on="") == doubtful_s


def powers_uv2(microvolts, rate_hz, *, microvolts_per_count=0.09, bits=24):
    windowing = replace(toy_spec(160.0).windowing, watch_bands=(design_band(30, 45, 160.0, order=2),))
    info = StreamInfo.from_converter(
        ("C3", "Cz"), rate_hz, microvolts_per_count=microvolts_per_count, bits=bits
    )
    windower = Windower(windowing, info, where="")
    counts = np.rint(microvolts / microvolts_per_count).astype(np.int32)
    return np.array([windower.power_uv2[0].copy() for _ in windower.feed(counts)])


@pytest.mark.parametrize("rate_hz", [125, 250, 256])
def test_a_dry_electrodes_offset_and_mains_stay_out_of_the_bands(rate_hz):
    time_s = np.arange(6 * rate_hz)[:, None] / rate_hz
    microvolts = [600_000, -600_000] + 500 * time_s + 5000 * np.sin(2 * np.pi * time_s * [50, 60])
    assert np.sqrt(powers_uv2(microvolts, rate_hz)[-5:].max()) < 0.2


def test_a_coarse_converter_gains_no_rounding_noise():
    counts = np.random.default_rng(0).integers(-2, 3, (1024, 2))
    coarse = powers_uv2(counts, 256, microvolts_per_count=1.0, bits=12)
    np.testing.assert_allclose(coarse, powers_uv2(counts, 256, microvolts_per_count=0.001), rtol=2e-3)


def test_the_amplitudes_that_limits_judge_match_scipys_resampling():
    noise_uv = 20 * np.random.default_rng(0).normal(size=(160 * 20, 2))
    native = powers_uv2(noise_uv, 160).mean(axis=0)
    converted = powers_uv2(signal.resample_poly(noise_uv, 25, 16), 250).mean(axis=0)
    np.testing.assert_allclose(converted, native, rtol=0.02)


@pytest.mark.parametrize(
    ("rate_hz", "reason"),
    [(64.0, "reads up to 30 Hz.* 84 Hz or more"), (127.5, "only whole rates"), (20_000, "up to 16384 Hz")],
)
def test_other_rates_are_refused_with_the_reason(rate_hz, reason):
    with pytest.raises(
        InputError, match=f"toy.bdf is sampled at {rate_hz:g} Hz and the model at 160.*{reason}"
    ):
        decide(toy_recording(2, rate_hz=rate_hz), MODEL)
