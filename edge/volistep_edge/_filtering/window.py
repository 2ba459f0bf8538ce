"""The newest stretch of filtered EEG, as a graph reads it."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._filtering.bank import FilterBank
from volistep_edge._filtering.kernels import Kernel
from volistep_edge._stream import StreamInfo
from volistep_models._spec import Windowing


class WindowBuffer:
    """Filters a stream and remembers one window of it. What came before the stream counts as zero.

    `push` and `cut` are the kernel's own methods, so a call runs no Python and allocates nothing.

    Attributes
    ----------
    push(counts) -> int
        Takes C-contiguous int32 of shape (0 to window_samples, n_channels). Returns the flags of
        `FilterBank.filter`.
    cut() -> None
        Brings the two arrays below up to date. They keep their addresses.
    window : shape (1, n_bands, n_channels, window_samples)
        Microvolts, oldest sample first.
    power_uv2 : shape (2, n_bands + n_watch_bands, n_channels)
        The mean square of the whole window, then of its newest `window_samples // 4` samples.
    """

    def __init__(self, windowing: Windowing, info: StreamInfo, *, kernel: Kernel | None = None) -> None:
        self._bank = FilterBank(windowing.all_bands, info, kernel=kernel)
        self.kernel = self._bank.kernel
        self.window: NDArray[np.float32] = np.zeros((1, *windowing.window_shape), np.float32)
        self.power_uv2: NDArray[np.float64] = np.zeros((2, len(windowing.all_bands), len(windowing.channels)))
        self.push, self.cut = self._bank.feed_windows(self.window, self.power_uv2)

    @property
    def saturations(self) -> int:
        return self._bank.saturations
