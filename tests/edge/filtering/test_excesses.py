import numpy as np
import pytest

from tests.edge.filtering.helpers import require_kernel
from volistep_edge._filtering import twin
from volistep_edge._filtering.flags import FAINT, PAST_GOING_ON, PAST_START, SUDDEN

LIMITS = np.ones((4, 2, 3)) * np.array([10.0, 20.0, 30.0, 1.0])[:, None, None]


@pytest.fixture(params=["c", "numpy"])
def find_excesses(request):
    if request.param == "numpy":
        return twin.find_excesses
    require_kernel("portable")
    from volistep_edge._filtering._kernel import find_excesses

    return find_excesses


@pytest.mark.parametrize(
    ("whole", "quarter", "found"),
    [
        (10, 30, 0),
        (11, 5, PAST_START),
        (21, 5, PAST_START | PAST_GOING_ON),
        (5, 31, SUDDEN),
        (0, 5, 0),
        (5, 1, FAINT),
        (np.nan, np.nan, FAINT),
        (np.inf, np.inf, PAST_START | PAST_GOING_ON | SUDDEN),
    ],
)
def test_any_one_band_of_any_one_channel_is_enough(find_excesses, whole, quarter, found):
    for band, channel in np.ndindex(2, 3):
        power = np.full((2, 2, 3), 5.0)
        power[:, band, channel] = whole, quarter
        assert find_excesses(power, LIMITS) == found


@pytest.mark.parametrize("power", [np.ones((2, 3, 2)), np.ones((1, 2, 3)), np.ones((2, 2, 3), np.float32)])
def test_the_c_reads_no_array_of_another_shape(power):
    require_kernel("portable")
    from volistep_edge._filtering._kernel import find_excesses

    with pytest.raises(ValueError, match="power_uv2 must be"):
        find_excesses(power, LIMITS)
