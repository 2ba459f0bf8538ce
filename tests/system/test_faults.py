"""Each fault, in the middle of a walk, with real processes on a real broker."""

import pytest

from tests.support.faults import FAULTS, suffer

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize("fault", FAULTS)
def test_it_stops_and_stays_stopped(fault, tmp_path):
    assert suffer(fault, tmp_path) < 1.5
