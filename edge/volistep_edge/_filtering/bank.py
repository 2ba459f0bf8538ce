"""Several bands of several channels, filtered in fixed point."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._filtering import twin
from volistep_edge._filtering.kernels import Kernel, available_kernels
from volistep_edge._stream import StreamInfo
from volistep_models._spec import Band

if TYPE_CHECKING:
    from volistep_edge._filtering._kernel import Bank as NativeBank

_FLAT_MS = 100
_SAMPLE_BITS = 30  # beside the sign
_MAX_WEIGHT = 7.5  # of a section's coefficients together: at 8, full-scale samples would overflow 64 bits


class FilterBank:
    """Causal band-pass filters that keep their state from call to call.

    Parameters
    ----------
    bands
        They may differ in their number of sections.
    info
        The stream, narrowed to the channels that will be filtered.
    kernel
        By default, the quickest that runs here.

    Attributes
    ----------
    microvolts_per_unit : shape (n_channels,)
        The scale of the output.
    """

    _core: "NativeBank | twin.Bank"

    def __init__(self, bands: Sequence[Band], info: StreamInfo, *, kernel: Kernel | None = None) -> None:
        kernels = available_kernels()
        self.kernel = kernel or kernels[0]
        if self.kernel not in kernels:
            raise InputError(f"The filter kernel '{kernel}' does not run here. Use: {', '.join(kernels)}.")
        for band in bands:
            _check_weight(band)
        guard_bits = _choose_guard_bits(info.rails)
        self.microvolts_per_unit: NDArray[np.float64] = info.microvolts_per_count / 2.0**guard_bits
        settings = (
            np.array([section for band in bands for section in band.sections], np.int32),
            np.array([len(band.sections) for band in bands], np.int32),
            np.ascontiguousarray(info.rails, np.int32),
            guard_bits,
            max(2, math.ceil(info.rate_hz * _FLAT_MS / 1000)),
        )
        if self.kernel == "numpy":
            self._core = twin.Bank(*settings)
        else:
            from volistep_edge._filtering import _kernel

            self._core = _kernel.Bank(*settings, self.kernel == "avx2")

    @property
    def saturations(self) -> int:
        """How many values have been clipped so far, at the input or in any section."""
        return self._core.saturations

    def filter(self, counts: NDArray[np.int32], out: NDArray[np.int32]) -> int:
        """Filter the next samples, and return which of `RAILED`, `FLAT` and `SATURATED` they met.

        Parameters
        ----------
        counts : C-contiguous, shape (n_samples, n_channels)
        out : C-contiguous, shape (n_samples, n_bands, n_channels)
            Filled with the result, in units of `microvolts_per_unit`.
        """
        return self._core.filter(counts, out)

    def feed_windows(
        self, window: NDArray[np.float32], power_uv2: NDArray[np.float64]
    ) -> tuple[Callable[[NDArray[np.int32]], int], Callable[[], None]]:
        """Give the kernel's own `push` and `cut` for the arrays of a `WindowBuffer`."""
        if isinstance(self._core, twin.Bank):
            stand_in = twin.Window(self._core, self.microvolts_per_unit, window, power_uv2)
            return stand_in.push, stand_in.cut

        from volistep_edge._filtering import _kernel

        native = _kernel.Window(self._core, self.microvolts_per_unit, window, power_uv2)
        return native.push, native.cut


def _choose_guard_bits(rails: NDArray[np.int32]) -> NDArray[np.int32]:
    """Spend on fractions of a count every bit that a swing from rail to rail does not need."""
    spans = [high - low for low, high in zip(*rails.tolist(), strict=True)]
    return np.array([max(0, _SAMPLE_BITS - span.bit_length()) for span in spans], np.int32)


def _check_weight(band: Band) -> None:
    weight = max(sum(map(abs, section)) for section in band.sections) / 2**30
    if weight > _MAX_WEIGHT:
        raise InputError(
            f"The {band.low_hz:g}-{band.high_hz:g} Hz filter could overflow: a section's coefficients add up "
            f"to {weight:.2f}, and the limit is {_MAX_WEIGHT}. Train the model again."
        )
