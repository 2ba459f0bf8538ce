"""At least 80 dB against SciPy in float64, for a 10 µV sine. `pytest -s` prints the worst of each case."""

import itertools

import numpy as np
import pytest
from scipy import signal

from tests.edge.filtering.helpers import ONE, run, stream
from volistep_edge._filtering.bank import FilterBank
from volistep_training._filter_design import design_band

CONVERTERS = {  # bits, µV a count
    "unicorn": (24, 0.0894),
    "cyton": (24, 0.02235),
    "ganglion": (24, 0.00187),
    "edf": (16, 1.0),
    "muse": (12, 0.488),
}
RATES_HZ = (125, 160, 200, 250, 256, 500, 1000)
BANDS_HZ = ((8, 30), (8, 13), (1, 4), (1, 20), (30, 45), (0.5, 45))
SECONDS = 6


def steady(progress):
    return np.linspace(-1, 1, 5) * np.ones_like(progress)


def drifting(progress):
    return np.array([-1, -0.01, 0.01, 1]) * (2 * progress - 1)


def stepping(progress):
    return np.where(progress < 0.3, [-1, 1, 0, 0.5], [1, -1, 0.01, -0.25])


def scipys_design(band, rate_hz):
    butterworth = signal.butter(4, (band.low_hz, band.high_hz), "bandpass", fs=rate_hz, output="sos")
    return np.vstack([butterworth, *(np.hstack(signal.iirnotch(hz, 30, fs=rate_hz)) for hz in (50, 60))])


def same_coefficients(band, _rate_hz):
    return np.insert(np.array(band.sections) / ONE, 3, 1, axis=1)


@pytest.fixture(scope="module")
def bands():
    return {rate: [design_band(*edges, rate) for edges in BANDS_HZ] for rate in RATES_HZ}


@pytest.mark.parametrize("converter", CONVERTERS)
@pytest.mark.parametrize(
    ("offsets", "reference"),
    [(steady, scipys_design), (drifting, same_coefficients), (stepping, same_coefficients)],
)
def test_ten_microvolts_on_any_offset_keep_80_db(bands, converter, offsets, reference):
    bits, microvolts_per_count = CONVERTERS[converter]
    amplitude = 10 / microvolts_per_count
    worst_db = np.inf
    for rate_hz, index in itertools.product(RATES_HZ, range(len(BANDS_HZ))):
        band = bands[rate_hz][index]
        time_s = np.arange(SECONDS * rate_hz)[:, np.newaxis] / rate_hz
        offset = offsets(time_s / SECONDS) * (2 ** (bits - 1) - amplitude - 3)
        if offsets is stepping and band.low_hz < 1:
            offset *= 0.9  # this band's true response to a step overshoots it by up to 8%
        tones_hz = np.geomspace(band.low_hz, band.high_hz, offset.shape[1] + 2)[1:-1]
        counts = np.rint(offset + amplitude * np.sin(2 * np.pi * tones_hz * time_s))
        info = stream(len(tones_hz), rate_hz, bits=bits, microvolts_per_count=microvolts_per_count)
        bank = FilterBank([band], info)

        out, _ = run(bank, counts)

        sections = reference(band, rate_hz)
        expected_uv = signal.sosfilt(sections, counts - counts[0], axis=0) * microvolts_per_count
        # The signal is the sine alone: a step's own response would flatter the ratio.
        sine_uv = signal.sosfilt(sections, 10 * np.sin(2 * np.pi * tones_hz * time_s), axis=0)
        error_uv = out[:, 0] * bank.microvolts_per_unit - expected_uv
        ratio_db = 10 * np.log10((sine_uv**2).sum(axis=0) / (error_uv**2).sum(axis=0))
        assert bank.saturations == 0, (rate_hz, band.low_hz, band.high_hz)
        assert ratio_db.min() >= 80, (rate_hz, band.low_hz, band.high_hz)
        worst_db = min(worst_db, ratio_db.min())
    print(f"{converter}, {offsets.__name__}: {worst_db:.1f} dB")
