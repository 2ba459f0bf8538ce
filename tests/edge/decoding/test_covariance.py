import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from volistep_edge._decoding import covariance
from volistep_edge._decoding.chain import Chain
from volistep_edge._decoding.covariance import SlidingCovariance
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import read_model


def recomputed(window):
    return np.einsum("bit,bjt->bij", window.astype(float), window.astype(float)) / window.shape[-1]


@given(st.lists(st.sampled_from([1, 1, 1, 7, 8, 25, 99, 100, 500]), min_size=40, max_size=80))
def test_it_equals_the_whole_windows_whatever_the_hops(hops):
    signal = np.random.default_rng(0).normal(size=(2, 3, 100 + sum(hops))).astype(np.float32)
    window = np.zeros((2, 3, 100), np.float32)
    sliding = SlidingCovariance(window)
    for hop, end in zip(hops, 100 + np.cumsum(hops), strict=True):
        window[:] = signal[..., end - 100 : end]
        np.testing.assert_allclose(sliding.slide(hop), recomputed(window), atol=1e-12)


def test_a_huge_artefact_leaves_no_trace():
    signal = np.random.default_rng(0).normal(size=(1, 2, 400)).astype(np.float32)
    signal[..., 150] = 1e12
    window = np.zeros((1, 2, 100), np.float32)
    sliding = SlidingCovariance(window)
    for end in range(100, 401, 20):
        window[:] = signal[..., end - 100 : end]
        slid = sliding.slide(20)
    np.testing.assert_allclose(slid, recomputed(window), atol=1e-12)


@pytest.mark.parametrize("rate_hz", [160.0, 250.0, 256.0])
def test_the_chain_tells_it_truly_how_far_the_window_slid(rate_hz, monkeypatch):
    """The generic model is resampled at two of these rates, and its recentring rewrites whole windows."""
    model, checked = read_model("generic-unicorn"), []
    recentring = dataclasses.replace(model.spec.recentring, baseline_s=5.0, ignored_ratio=1.0)
    limits = model.spec.limits
    wide = tuple(tuple(1e6 for _ in row) for row in limits.start_uv)
    limits = dataclasses.replace(limits, start_uv=wide, going_on_uv=wide, sudden_uv=None)
    model = dataclasses.replace(
        model, spec=dataclasses.replace(model.spec, recentring=recentring, limits=limits)
    )

    def slide(sliding, new_samples, real=SlidingCovariance.slide):
        slid = real(sliding, new_samples)
        np.testing.assert_allclose(slid, recomputed(sliding._window), rtol=1e-5, atol=1e-5)
        checked.append(new_samples < sliding._window.shape[-1])
        return slid

    monkeypatch.setattr(covariance.SlidingCovariance, "slide", slide)
    recording = simulate_recording(trials=1, seed=1, rate_hz=rate_hz)
    list(Chain(model, recording.info, where="test").feed(recording.counts))
    assert not checked[0]
    assert sum(checked) > 20
