import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.edge.filtering.helpers import INT32, ONE, noise, require_compiler, require_kernel, run, stream
from volistep_edge._errors import InputError
from volistep_edge._filtering.bank import FilterBank
from volistep_edge._filtering.flags import FLAT, RAILED, SATURATED
from volistep_edge._stream import StreamInfo
from volistep_models._spec import Band
from volistep_training._filter_design import design_band

MU = design_band(8, 13, 250)
BANDS = [MU, design_band(1, 4, 250, order=1, mains_hz=()), design_band(13, 30, 250, order=3)]
WIRE = Band(1, 2, ((ONE, 0, 0, 0, 0),))
AMPLIFIER = Band(1, 2, ((3 * ONE // 2, 0, 0, 0, 0),))
LOW_RAIL, HIGH_RAIL = -(1 << 23), (1 << 23) - 1


def test_the_c_kernel_is_the_default():
    require_compiler()
    from volistep_edge._filtering import _kernel

    bank = FilterBank([MU], stream(2))
    assert isinstance(bank._core, _kernel.Bank)
    assert bank.kernel == ("avx2" if _kernel.HAS_AVX2 else "portable")


def test_without_the_extension_the_twin_takes_over_and_warns_once():
    script = """
import sys
sys.modules["volistep_edge._filtering._kernel"] = None
from volistep_edge._filtering.bank import FilterBank
from volistep_edge._stream import StreamInfo
from volistep_models._spec import Band
info = StreamInfo.from_converter(["Cz"], 250, microvolts_per_count=1, bits=16)
print(*(FilterBank([Band(1, 2, ((1, 0, 0, 0, 0),))], info).kernel for _ in range(2)))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout == "numpy numpy\n"
    assert result.stderr.count("The C filter kernel is missing") == 1


def test_an_unknown_kernel_is_refused_with_the_choices():
    with pytest.raises(InputError, match=r"'sve' does not run here\. Use: .*numpy"):
        FilterBank([MU], stream(2), kernel="sve")


@pytest.mark.parametrize("n_channels", [1, 4, 8, 11, 16, 33])
def test_c_and_numpy_give_the_same_bits(c_kernel, n_channels):
    counts = noise(300, n_channels) + noise(1, n_channels, limit=8_000_000)
    outputs = [
        run(FilterBank(BANDS, stream(n_channels), kernel=name), counts, 3)[0] for name in (c_kernel, "numpy")
    ]
    assert outputs[0].any(axis=0).all()
    np.testing.assert_array_equal(*outputs)


@pytest.mark.parametrize("name", ["avx2", "portable", "numpy"])
@given(cuts=st.lists(st.integers(0, 70), max_size=8))
def test_the_output_does_not_depend_on_how_the_stream_is_cut(name, cuts):
    counts = noise(70, 3)
    counts[20:50, 0], counts[60, 1] = 7, INT32.max
    whole_bank = FilterBank(BANDS, stream(3))
    whole, whole_flags = run(whole_bank, counts, 3)

    bank = FilterBank(BANDS, stream(3), kernel=require_kernel(name))
    outputs, flags = zip(*(run(bank, piece, 3) for piece in np.split(counts, sorted(cuts))), strict=True)

    np.testing.assert_array_equal(np.concatenate(outputs), whole)
    assert np.bitwise_or.reduce(flags) == whole_flags == RAILED | FLAT | SATURATED
    assert bank.saturations == whole_bank.saturations


def test_bands_and_channels_do_not_touch_each_other(kernel):
    counts = noise(40, 9)
    together, _ = run(FilterBank(BANDS, stream(9), kernel=kernel), counts, 3)
    for band, channel in itertools.product(range(3), (0, 7, 8)):
        alone, _ = run(FilterBank([BANDS[band]], stream(1), kernel=kernel), counts[:, [channel]])
        np.testing.assert_array_equal(together[:, band, channel], alone[:, 0, 0])


def test_an_offset_alone_gives_silence_from_the_first_sample(kernel):
    out, _ = run(FilterBank([MU], stream(1), kernel=kernel), np.full((50, 1), 8_000_000))
    assert not out.any()


def test_each_channel_gets_the_guard_bits_that_its_range_leaves(kernel):
    rails = np.array([[LOW_RAIL, -32768, 0], [HIGH_RAIL, 32767, 4095]], np.int32)
    bank = FilterBank([WIRE], StreamInfo(("a", "b", "c"), 250, np.array([1, 2, 0.5]), rails), kernel=kernel)
    out, flags = run(bank, rails)
    assert bank.microvolts_per_unit.tolist() == [2**-6, 2 * 2**-14, 0.5 * 2**-18]
    assert (out[1, 0] * bank.microvolts_per_unit).tolist() == [2**24 - 1, 2 * 65535, 0.5 * 4095]
    assert flags == RAILED


@pytest.mark.parametrize(
    ("count", "flags"),
    [(LOW_RAIL - 1, RAILED), (LOW_RAIL, RAILED), (LOW_RAIL + 1, 0), (HIGH_RAIL - 1, 0), (HIGH_RAIL, RAILED)],
)
def test_a_count_on_or_past_a_rail_flags_that_call_only(kernel, count, flags):
    bank = FilterBank([WIRE], stream(9), kernel=kernel)
    counts = noise(5, 9)
    counts[2, 8] = count
    assert run(bank, counts)[1] == flags
    assert run(bank, noise(5, 9))[1] == 0


@pytest.mark.parametrize(("rate_hz", "n_samples"), [(250, 25), (125, 13), (160, 16), (5, 2)])
@pytest.mark.parametrize("count", [0, 1234])
def test_a_channel_is_flat_from_a_tenth_of_a_second_until_it_moves(kernel, rate_hz, n_samples, count):
    bank = FilterBank([WIRE], stream(3, rate_hz), kernel=kernel)
    counts = noise(n_samples + 4, 3)
    counts[: n_samples + 2, 1] = count
    flags = [run(bank, sample[np.newaxis])[1] for sample in counts]
    assert flags == [0] * (n_samples - 1) + [FLAT] * 3 + [0] * 2


def test_a_section_clips_and_counts_instead_of_wrapping(kernel):
    bank = FilterBank([AMPLIFIER], stream(2), kernel=kernel)
    out, flags = run(bank, [[-8_000_000, 8_000_000], [8_000_000, -8_000_000], [0, 0]])
    assert out[:, 0].tolist() == [[0, 0], [ONE - 1, -ONE], [768_000_000, -768_000_000]]
    assert (flags, bank.saturations) == (SATURATED, 2)
    assert (run(bank, [[1, 1]])[1], bank.saturations) == (0, 2)


def test_a_wild_count_is_clipped_at_the_input(kernel):
    bank = FilterBank([WIRE], stream(1), kernel=kernel)
    out, flags = run(bank, [[0], [INT32.max], [INT32.min]])
    assert out.ravel().tolist() == [0, ONE - 64, 64 - ONE]
    assert (flags, bank.saturations) == (RAILED | SATURATED, 2)


def test_the_filters_recover_from_garbage_even_in_the_first_sample(kernel):
    good = noise(1750, 2)
    garbage = np.where(np.sin(np.arange(100) / 4) < 0, INT32.min, INT32.max)[:, np.newaxis].repeat(2, axis=1)
    hurt, spared = (FilterBank([MU], stream(2), kernel=kernel) for _ in range(2))
    assert run(hurt, garbage)[1] & SATURATED
    run(hurt, good[:1500]), run(spared, good[:1500])
    (out, flags), (expected, _) = run(hurt, good[1500:]), run(spared, good[1500:])
    assert flags == 0
    assert np.abs(out - expected).max() <= 1


def test_coefficients_that_could_overflow_are_refused(kernel):
    heavy = Band(8, 30, ((-2 * ONE, -2 * ONE, -2 * ONE, ONE, 3 * ONE // 4),))
    with pytest.raises(InputError, match=r"8-30 Hz filter could overflow.* 7\.75, and the limit is 7\.5"):
        FilterBank([heavy], stream(1), kernel=kernel)


@pytest.mark.parametrize(
    ("counts", "out", "complaint"),
    [
        (np.zeros((4, 2), np.int64), np.zeros((4, 1, 2), np.int32), "counts must be"),
        (np.zeros((4, 2), np.float32), np.zeros((4, 1, 2), np.int32), "counts must be"),
        (np.zeros((4, 2), ">i4"), np.zeros((4, 1, 2), np.int32), "counts must be"),
        (np.zeros((4, 3), np.int32), np.zeros((4, 1, 2), np.int32), "counts must be"),
        (np.zeros(8, np.int32), np.zeros((4, 1, 2), np.int32), "counts must be"),
        (np.zeros((2, 4), np.int32).T, np.zeros((4, 1, 2), np.int32), "counts must be"),
        (np.zeros((4, 2), np.int32), np.zeros((4, 2, 2), np.int32), "out must be"),
        (np.zeros((4, 2), np.int32), np.zeros((8, 1, 2), np.int32)[::2], "out must be"),
        (np.zeros((4, 2), np.int32), np.zeros((3, 1, 2), np.int32), "same number of samples"),
    ],
)
def test_a_wrong_array_is_refused(kernel, counts, out, complaint):
    with pytest.raises(ValueError, match=complaint):
        FilterBank([MU], stream(2), kernel=kernel).filter(counts, out)


def test_read_only_counts_are_taken_but_a_read_only_output_is_not(kernel):
    bank = FilterBank([MU], stream(2), kernel=kernel)
    counts = noise(4, 2)
    counts.flags.writeable = False
    out, _ = run(bank, counts)
    out.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        bank.filter(counts, out)
