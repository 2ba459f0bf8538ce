"""Cuts a stream of counts into filtered windows on the model's time grid. Training reads the same windows."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import find_channels
from volistep_edge._decoding.stages import Watch, unwatched
from volistep_edge._filtering.flags import FLAT, RAILED, SATURATED
from volistep_edge._filtering.rates import ResampledBuffer, is_same_rate
from volistep_edge._filtering.window import WindowBuffer
from volistep_edge._stream import StreamInfo, samples_in
from volistep_models._spec import Windowing

# The filters still ring for about this long after a bad sample.
RINGING_S = 0.2
FAULT_NAMES = {RAILED: "railed", FLAT: "flat", SATURATED: "saturated"}


class Windower:
    """Windows end at whole multiples of the hop, however the stream is cut into blocks.

    A stream at another rate than the model's is resampled. Samples are still counted at the stream's rate.
    The attributes describe the window whose end `feed` last yielded, and are overwritten by the next.

    Attributes
    ----------
    window : shape (1, n_bands, n_channels, window_samples)
        In microvolts.
    power_uv2 : shape (2, n_bands + n_watch_bands, n_channels)
        Mean square over the whole window, and over its newest quarter.
    fault
        Empty, or what an electrode did: `railed`, `flat` or `saturated`.
    new_samples
        How far the window has slid since the one before, at the model's rate.
    lost_s
        How much of the window was lost in transit.
    delay_s
        How much resampling delays the signal: the same for every window, and 0 at the model's own rate.
    """

    def __init__(
        self, windowing: Windowing, info: StreamInfo, *, where: str, watch: Watch = unwatched
    ) -> None:
        columns = find_channels(windowing.channels, info.channels, where=where)
        self._columns = None if columns == list(range(len(info.channels))) else np.array(columns)
        narrowed = StreamInfo(
            windowing.channels, info.rate_hz, info.microvolts_per_count[columns], info.rails[:, columns]
        )
        self._buffer: WindowBuffer | ResampledBuffer
        if is_same_rate(info.rate_hz, windowing.rate_hz):
            self._buffer = WindowBuffer(windowing, narrowed)
            self._window_samples = self._most_samples = windowing.window_samples
            self.delay_s, self._rates_hz = 0.0, (1, 1)
        else:
            self._buffer = ResampledBuffer(windowing, narrowed, where=where)
            self._window_samples = round(windowing.window_s * info.rate_hz)
            self._most_samples, self.delay_s = self._buffer.most_samples, self._buffer.delay_s
            self._rates_hz = self._buffer.rates_hz
        self._push, self._cut = watch("filters", self._buffer.push), watch("window", self._buffer.cut)
        self.window = self._buffer.window
        self.power_uv2 = self._buffer.power_uv2
        self.fault = ""
        self.lost_s = 0.0
        self.new_samples = self._cut_at = 0

        self._rate_hz = info.rate_hz
        self._reach_samples = self._window_samples + round((RINGING_S + self.delay_s) * info.rate_hz)
        self._hop_ms = windowing.hop_ms
        self._samples = 0
        self._hops = 1
        self._hop_end = samples_in(self._hop_ms, self._rate_hz)
        # Damage is dated by the end of its hop, which does not depend on where blocks begin.
        self._faults: dict[int, int] = {}
        self._losses: deque[tuple[int, int]] = deque()

    @property
    def damage(self) -> str:
        """Empty, or why the window is no sound measurement."""
        return "gap" if self.lost_s else self.fault

    @property
    def saturations(self) -> int:
        return self._buffer.saturations

    def feed(self, counts: NDArray[np.int32], gaps: NDArray[np.bool_] | None = None) -> Iterator[int]:
        """Yield the number of samples so far at the end of each window that these samples complete.

        Parameters
        ----------
        counts : shape (n_samples, n_stream_channels)
        gaps : shape (n_samples,)
        """
        if self._columns is not None:
            counts = counts.take(self._columns, axis=1)
        counts = np.ascontiguousarray(counts)
        start, total = 0, len(counts)
        while start < total:
            size = min(total - start, self._hop_end - self._samples, self._most_samples)
            flags = self._push(counts if size == total else counts[start : start + size])
            if flags:
                self._faults.update({flag: self._hop_end for flag in FAULT_NAMES if flags & flag})
            if gaps is not None and (lost := int(np.count_nonzero(gaps[start : start + size]))):
                self._losses.append((self._hop_end, lost))
            start += size
            self._samples += size
            if self._samples == self._hop_end:
                self._hops += 1
                self._hop_end = samples_in(self._hops * self._hop_ms, self._rate_hz)
                if self._samples >= self._window_samples:
                    self._cut()
                    from_hz, to_hz = self._rates_hz
                    cut_at = -(-self._samples * to_hz // from_hz)
                    self.new_samples, self._cut_at = cut_at - self._cut_at, cut_at
                    if self._faults or self._losses:
                        self._assess_damage()
                    yield self._samples

    def _assess_damage(self) -> None:
        horizon = self._samples - self._reach_samples
        self._faults = {flag: end for flag, end in self._faults.items() if end > horizon}
        self.fault = next((name for flag, name in FAULT_NAMES.items() if flag in self._faults), "")
        while self._losses and self._losses[0][0] <= horizon:
            self._losses.popleft()
        self.lost_s = sum(lost for _, lost in self._losses) / self._rate_hz
