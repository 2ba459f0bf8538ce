"""The C kernel, built from edge/kernel. Every array is C-contiguous; any other is a ValueError."""

import numpy as np
from numpy.typing import NDArray

HAS_AVX2: bool

def find_excesses(
    power_uv2: NDArray[np.float64],  # (2, n_bands, n_channels): the whole window, then its newest quarter
    limits_uv2: NDArray[np.float64],  # (4, n_bands, n_channels): start, going on, sudden and floor
    /,
) -> int: ...

class Bank:
    @property
    def saturations(self) -> int: ...
    def __init__(
        self,
        sections: NDArray[np.int32],  # (n_sections, 5): every band's cascade in turn
        section_counts: NDArray[np.int32],  # (n_bands,)
        rails: NDArray[np.int32],  # (2, n_channels)
        guard_bits: NDArray[np.int32],  # (n_channels,)
        flat_samples: int,
        use_avx2: bool,
        /,
    ) -> None: ...
    def filter(self, counts: NDArray[np.int32], out: NDArray[np.int32], /) -> int: ...

class Window:
    def __init__(
        self,
        bank: Bank,
        microvolts_per_unit: NDArray[np.float64],  # (n_channels,)
        window: NDArray[np.float32],  # (1, n_leading_bands, n_channels, window_samples), filled by cut
        power_uv2: NDArray[np.float64],  # (2, n_bands, n_channels), filled by cut
        /,
    ) -> None: ...
    def push(self, counts: NDArray[np.int32], /) -> int: ...
    def cut(self) -> None: ...
