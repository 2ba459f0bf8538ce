"""Microvolts as 24-bit counts, on a scale that does not depend on the data."""

import numpy as np
from numpy.typing import NDArray

MICROVOLTS_PER_COUNT = 1 / 32  # so the counts reach 262 mV either way

_LOWEST, _HIGHEST = -(1 << 23), (1 << 23) - 1
_LARGEST_KEPT_OFFSET_UV = 100_000
_BLOCK_SAMPLES = 256
_RAIL_ROUNDING_UV = 0.1


def quantise(
    values_uv: NDArray[np.float64], rails_uv: tuple[float, float] | None = None
) -> tuple[NDArray[np.int32], tuple[int, int]]:
    """Return the counts of one channel, of shape (n_samples,), and its rails.

    A large offset is taken off, as every filter would. A signal that still leaves the range is railed until
    the next block, which centres it again. No count depends on a later sample.
    """
    origin_uv = float(np.rint(values_uv[0])) if abs(values_uv[0]) > _LARGEST_KEPT_OFFSET_UV else 0.0
    counts = _to_counts(values_uv, origin_uv)
    is_outside = (counts == _LOWEST) | (counts == _HIGHEST)
    if is_outside.any():
        for start in range(
            is_outside.argmax() // _BLOCK_SAMPLES * _BLOCK_SAMPLES, len(counts), _BLOCK_SAMPLES
        ):
            block = slice(start, start + _BLOCK_SAMPLES)
            if start and counts[start - 1] in (_LOWEST, _HIGHEST):
                origin_uv = float(np.rint(values_uv[start - 1]))
            counts[block] = _to_counts(values_uv[block], origin_uv)
    elif rails_uv is not None:
        # Data past the usual rails show that the amplifier was set to a lower gain.
        slack_uv = 1e-3 * (rails_uv[1] - rails_uv[0])
        if rails_uv[0] - slack_uv <= values_uv.min() and values_uv.max() <= rails_uv[1] + slack_uv:
            inside_uv = np.array(rails_uv) + (_RAIL_ROUNDING_UV, -_RAIL_ROUNDING_UV)  # noqa: RUF005
            low, high = _to_counts(inside_uv, origin_uv).tolist()
            return counts, (low, high)
    return counts, (_LOWEST, _HIGHEST)


def _to_counts(values_uv: NDArray[np.float64], origin_uv: float) -> NDArray[np.int32]:
    centred = values_uv - origin_uv
    np.clip(centred, _LOWEST * MICROVOLTS_PER_COUNT, _HIGHEST * MICROVOLTS_PER_COUNT, out=centred)
    centred /= MICROVOLTS_PER_COUNT
    return np.rint(centred, out=centred).astype(np.int32)
