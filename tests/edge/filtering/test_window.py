import gc
import tracemalloc

import numpy as np
import pytest

from tests.edge.filtering.helpers import INT32, ONE, noise, run, stream
from volistep_edge._filtering.bank import FilterBank
from volistep_edge._filtering.flags import RAILED, SATURATED
from volistep_edge._filtering.window import WindowBuffer
from volistep_edge._stream import StreamInfo
from volistep_models._spec import Band, Windowing
from volistep_training._filter_design import design_band

BANDS = (design_band(8, 13, 250), design_band(13, 30, 250))
WATCH_BANDS = (design_band(1, 4, 250, order=2),)
INFO = StreamInfo(stream(5).channels, 250, np.array([0.09, 1, 0.0223, -0.3, 7]), stream(5).rails)
WINDOWING = Windowing(INFO.channels, 250, BANDS, WATCH_BANDS, window_samples=50)
PIECES = [0, 1, 7, 50, 0, 42, 49, 13, 50, 1]


def test_a_cut_holds_the_newest_samples_and_their_power(kernel):
    counts = noise(sum(PIECES), 5)
    bank = FilterBank(WINDOWING.all_bands, INFO)
    filtered_uv = np.vstack([np.zeros((50, 3, 5)), run(bank, counts, 3)[0] * bank.microvolts_per_unit])
    buffer = WindowBuffer(WINDOWING, INFO, kernel=kernel)
    window, power_uv2 = buffer.window, buffer.power_uv2

    for end, n_samples in zip(np.cumsum(PIECES), PIECES, strict=True):
        assert buffer.push(counts[end - n_samples : end]) == 0
        buffer.cut()

        newest_uv = filtered_uv[end : end + 50]
        np.testing.assert_array_equal(window[0], newest_uv[:, :2].transpose(1, 2, 0).astype(np.float32))
        np.testing.assert_allclose(power_uv2[0], (newest_uv**2).mean(axis=0), rtol=1e-13)
        np.testing.assert_allclose(power_uv2[1], (newest_uv[-12:] ** 2).mean(axis=0), rtol=1e-13)


@pytest.mark.parametrize("limit", [5000, INT32.max])
def test_c_and_numpy_cut_the_same_bits(c_kernel, limit):
    native, twin = (WindowBuffer(WINDOWING, INFO, kernel=name) for name in (c_kernel, "numpy"))
    for seed, n_samples in enumerate(PIECES):
        counts = noise(n_samples, 5, limit=limit, seed=seed)
        assert native.push(counts) == twin.push(counts)
        native.cut(), twin.cut()
        assert native.window.tobytes() == twin.window.tobytes()
        assert native.power_uv2.tobytes() == twin.power_uv2.tobytes()
    assert native.saturations == twin.saturations


def test_a_full_scale_burst_leaves_nothing_in_the_sliding_sums(kernel):
    info = stream(1, microvolts_per_count=1)
    wire = Band(1, 2, ((ONE, 0, 0, 0, 0),))
    buffer = WindowBuffer(Windowing(info.channels, 250, (wire,), (), 100), info, kernel=kernel)
    buffer.push(np.zeros((1, 1), np.int32))
    assert buffer.push(np.tile(np.int32([[INT32.max], [INT32.min]]), (50, 1))) == RAILED | SATURATED
    buffer.cut()
    assert buffer.power_uv2.ravel() == pytest.approx([(2**24 - 1) ** 2] * 2, rel=1e-15)
    buffer.push(np.zeros((100, 1), np.int32))
    buffer.cut()
    assert not buffer.power_uv2.any()
    assert buffer.saturations == 100


@pytest.mark.parametrize(
    ("counts", "complaint"), [(noise(51, 5), "at most one window"), (noise(5, 4), "counts must be")]
)
def test_a_wrong_push_is_refused_and_changes_nothing(kernel, counts, complaint):
    buffer = WindowBuffer(WINDOWING, INFO, kernel=kernel)
    with pytest.raises(ValueError, match=complaint):
        buffer.push(counts)
    buffer.cut()
    assert not buffer.window.any()


def test_push_and_cut_allocate_nothing(c_kernel):
    buffer = WindowBuffer(WINDOWING, INFO, kernel=c_kernel)
    push, cut, counts = buffer.push, buffer.cut, noise(50, 5)
    push(counts)  # NumPy describes an array's buffer once, and keeps the description
    tracemalloc.start()
    try:
        push(counts), cut()
        tracemalloc.clear_traces()
        push(counts)
        cut()
        kept_bytes, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept_bytes == 0
    assert peak_bytes < counts.nbytes / 4  # NumPy's own scratch, while it lends the buffer


def test_the_kernel_keeps_its_arrays_alive(c_kernel):
    buffer = WindowBuffer(WINDOWING, INFO, kernel=c_kernel)
    push, cut, power_uv2 = buffer.push, buffer.cut, buffer.power_uv2
    del buffer
    gc.collect(0)
    push(noise(50, 5)), cut()
    assert power_uv2.all()
