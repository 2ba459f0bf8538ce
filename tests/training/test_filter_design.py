import numpy as np
import pytest
from scipy import signal

from volistep_edge._errors import InputError
from volistep_training._filter_design import design_band

ONE = 1 << 30


def response(sections, frequencies_hz, rate_hz):
    as_floats = np.insert(np.array(sections) / ONE, 3, 1, axis=1)
    return signal.sosfreqz(as_floats, frequencies_hz, fs=rate_hz)[1]


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("rate_hz", [125, 250, 1000])
@pytest.mark.parametrize("edges_hz", [(8, 30), (8, 13), (1, 4), (30, 45), (0.5, 62), (45, 55)])
def test_the_response_is_scipys_butterworth_and_notches(edges_hz, rate_hz, order):
    band = design_band(*edges_hz, rate_hz, order=order)

    frequencies_hz = np.geomspace(0.05, rate_hz / 2, 400)
    butterworth = signal.butter(order, edges_hz, "bandpass", fs=rate_hz, output="sos")
    notches = [np.hstack(signal.iirnotch(hz, 30, fs=rate_hz)) for hz in (50, 60)]
    expected = signal.sosfreqz(np.vstack([butterworth, *notches]), frequencies_hz, fs=rate_hz)[1]
    np.testing.assert_allclose(response(band.sections, frequencies_hz, rate_hz), expected, atol=3e-4)
    assert (band.low_hz, band.high_hz) == edges_hz
    assert sum(band.sections[0][:3]) == 0  # no offset gets past the first section
    assert max(sum(map(abs, section)) for section in band.sections) <= 7 * ONE  # the kernel takes 7.5


@pytest.mark.parametrize("edges_hz", [(8, 30), (8, 13), (1, 4), (1, 20), (30, 45)])
def test_no_part_of_a_cascade_amplifies_much(edges_hz):
    sections = design_band(*edges_hz, 250).sections
    for stop in range(1, len(sections) + 1):
        assert np.abs(response(sections[:stop], np.geomspace(0.05, 125, 2000), 250)).max() < 1.5


@pytest.mark.parametrize(("rate_hz", "n_notches"), [(121, 2), (120, 1), (100, 0)])
def test_a_notch_at_or_past_half_the_rate_is_left_out(rate_hz, n_notches):
    assert len(design_band(8, 30, rate_hz).sections) == 4 + n_notches


def test_only_the_chosen_mains_is_removed():
    at_50, at_60 = np.abs(response(design_band(30, 90, 250, mains_hz=[60]).sections, [50.0, 60.0], 250))
    assert at_50 > 0.99
    assert at_60 < 1e-6


def test_a_band_holds_plain_python_numbers():
    band = design_band(np.float32(8), np.int64(30), np.float64(250))
    assert {type(value) for section in band.sections for value in section} == {int}
    assert type(band.low_hz) is type(band.high_hz) is float


@pytest.mark.parametrize(
    ("arguments", "options", "complaint"),
    [
        ((30, 80, 160), {}, "30-80 Hz does not fit a rate of 160 Hz.*below 80 Hz"),
        ((0, 30, 250), {}, "does not fit"),
        ((30, 8, 250), {}, "does not fit"),
        ((8, np.nan, 250), {}, "does not fit"),
        ((8, 30, np.inf), {}, "does not fit"),
        ((0.01, 0.02, 16_000), {}, "cannot be held in 32-bit coefficients"),
        ((1e-9, 30, 250), {}, "cannot be held in 32-bit coefficients"),
        ((8, 30, 250), {"order": 0}, "order is 0. Choose one from 1 to 14"),
        ((8, 30, 250), {"order": 15}, "order is 15"),
        ((8, 30, 250), {"mains_hz": [0]}, "must be above 0"),
    ],
)
def test_an_impossible_filter_is_refused(arguments, options, complaint):
    with pytest.raises(InputError, match=complaint):
        design_band(*arguments, **options)
