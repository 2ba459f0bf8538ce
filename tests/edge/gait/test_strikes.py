import numpy as np
import pytest

from tests.support import gait
from tests.support.gait import Alteration
from tests.support.gait_scoring import compare
from volistep_edge._errors import InputError
from volistep_edge._gait.strikes import MAX_DELAY_S, StrikeDetector


@pytest.fixture
def walk(data_dir):
    return gait.lower_back(data_dir)["healthy1-straight1"][0]


@pytest.mark.parametrize(
    ("copy", "least_f1"),
    [
        (Alteration(), 0.87),
        (Alteration(rate_hz=250, held_hz=25, rotated=True), 0.85),
        (Alteration(slower=1.4, softer=0.6), 0.85),
    ],
)
def test_real_strikes_are_found(data_dir, copy, least_f1):
    result = gait.score_bouts(data_dir, gait.causal_strikes, copy)
    assert result.f1 >= least_f1
    assert result.median_error_s <= 0.04


def test_on_the_head_it_agrees_with_the_offline_detector(data_dir):
    for values in gait.ears(data_dir).values():
        assert compare(gait.causal_strikes(values, 50), gait.offline_strikes(values, 50)).f1 > 0.9


def test_what_is_not_walking_gives_no_strikes(data_dir):
    found = {
        name: len(gait.causal_strikes(values, 100)) for name, values in gait.not_walking(data_dir).items()
    }
    assert found == dict.fromkeys(found, 0)
    assert StrikeDetector(250).push(np.zeros((2000, 3))) == []


@pytest.mark.parametrize("rate_hz", [20, 125, 256])
def test_the_cut_changes_nothing_and_no_strike_comes_late(walk, rate_hz):
    values = Alteration(rate_hz=rate_hz).apply(walk).astype(np.float32)
    gaps = np.zeros(len(values), bool)
    gaps[7 * rate_hz : 7 * rate_hz + 2] = True
    whole = StrikeDetector(rate_hz).push(values, gaps)
    assert len(whole) >= 7

    detector, singly = StrikeDetector(rate_hz), []
    for sample, gap in zip(values, gaps, strict=True):
        for strike in detector.push(sample[None], gap[None]):
            assert 0 < detector.samples - strike <= MAX_DELAY_S * rate_hz
            singly.append(strike)
    assert singly == whole

    detector, cuts = StrikeDetector(rate_hz), np.sort(np.random.default_rng(0).integers(len(values), size=99))
    pieces = zip(np.split(values, cuts), np.split(gaps, cuts), strict=True)
    assert [strike for piece in pieces for strike in detector.push(*piece)] == whole


@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e30])
def test_it_recovers_from_values_that_are_no_readings(walk, fault):
    spoilt = walk.copy()
    spoilt[:20] = spoilt[200] = fault
    assert StrikeDetector(100).push(spoilt) == pytest.approx(StrikeDetector(100).push(walk), abs=1)


def test_no_strike_lies_in_a_gap_and_they_resume_after_it(walk):
    gaps = np.zeros(len(walk), bool)
    gaps[650:780] = True
    strikes = np.array(StrikeDetector(100).push(walk, gaps))
    assert not gaps[strikes].any()
    assert np.sum(strikes > 780) >= 3


@pytest.mark.parametrize("rate_hz", [5, np.nan])
def test_a_rate_too_low_is_refused(rate_hz):
    with pytest.raises(InputError, match="at least 20 samples a second"):
        StrikeDetector(rate_hz)
