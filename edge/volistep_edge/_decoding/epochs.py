"""Cuts a filtered window at each event of a stream. Training reads the same epochs."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import find_channels
from volistep_edge._decoding.windower import FAULT_NAMES, RINGING_S
from volistep_edge._filtering.rates import ResampledBuffer, is_same_rate
from volistep_edge._filtering.window import WindowBuffer
from volistep_edge._stream import StreamInfo
from volistep_models._spec import Windowing

HISTORY_S = 2.0  # how long after its epoch's end an event may still be told

_TICK_S = 0.04

Tag = TypeVar("Tag")


class EpochCutter(Generic[Tag]):
    """Gives one epoch for each event, the same however the stream is cut and whenever the event is told.

    An epoch begins `start_s` after its event. Resampling's delay is taken out. The attributes describe the
    epoch that was last yielded, and are overwritten by the next.

    Attributes
    ----------
    window : shape (1, n_bands, n_channels, window_samples)
        In microvolts.
    power_uv2 : shape (2, n_bands + n_watch_bands, n_channels)
        Mean square over the whole epoch, and over its last quarter.
    fault
        Empty, or `railed`, `flat` or `saturated`; or `late` if the event was told after its signal had gone.
    lost_s
        How much of the epoch was lost in transit, or lies outside the stream.
    """

    def __init__(self, windowing: Windowing, start_s: float, info: StreamInfo, *, where: str) -> None:
        self._columns = columns = find_channels(windowing.channels, info.channels, where=where)
        narrowed = StreamInfo(
            windowing.channels, info.rate_hz, info.microvolts_per_count[columns], info.rails[:, columns]
        )
        self._size = windowing.window_samples
        kept = self._size + math.ceil((HISTORY_S + 2 * _TICK_S) * windowing.rate_hz)
        history = replace(windowing, bands=windowing.all_bands, watch_bands=(), window_samples=kept)
        self._buffer: WindowBuffer | ResampledBuffer
        if is_same_rate(info.rate_hz, windowing.rate_hz):
            self._buffer, self._from_hz, self._to_hz = WindowBuffer(history, narrowed), 1, 1
            self._delay_s = 0.0
        else:
            self._buffer = ResampledBuffer(history, narrowed, where=where)
            (self._from_hz, self._to_hz), self._delay_s = self._buffer.rates_hz, self._buffer.delay_s
        self.window: NDArray[np.float32] = np.zeros((1, *windowing.window_shape), np.float32)
        self.power_uv2: NDArray[np.float64] = np.zeros((2, len(windowing.all_bands), len(columns)))
        self.fault = ""
        self.lost_s = 0.0

        self._start_s, self._rate_hz = start_s, info.rate_hz
        self._reach_samples = round((windowing.window_s + RINGING_S + self._delay_s) * info.rate_hz)
        self._tick_samples = max(1, round(_TICK_S * info.rate_hz))
        self._samples = 0
        self._last = np.zeros((1, len(info.channels)), np.int32)
        self._order = itertools.count()
        self._waiting: list[tuple[int, int, float, Tag]] = []  # by the epoch's end, at the model's rate
        # The filters report a fault for all that they were given, so it is dated by a grid of ticks.
        self._faults: deque[tuple[int, int]] = deque()
        self._lost_samples: deque[int] = deque()

    @property
    def damage(self) -> str:
        """Empty, or why the epoch is no sound measurement."""
        return "gap" if self.lost_s else self.fault

    def mark(self, time_s: float, tag: Tag) -> None:
        """Tell of an event, timed from the stream's start. It may lie ahead, or up to `HISTORY_S` behind."""
        first = (time_s + self._start_s + self._delay_s) * self._rate_hz * self._to_hz / self._from_hz
        heapq.heappush(self._waiting, (round(first) + self._size, next(self._order), time_s, tag))

    def feed(
        self, counts: NDArray[np.int32], gaps: NDArray[np.bool_] | None = None
    ) -> Iterator[tuple[float, Tag]]:
        """Yield the time and tag of each event whose epoch is now complete.

        Parameters
        ----------
        counts : shape (n_samples, n_stream_channels)
        gaps : shape (n_samples,)
        """
        yield from self._cut_what_is_due()
        if len(counts):
            self._last = counts[-1:].copy()
        counts = counts.take(self._columns, axis=1)
        start = 0
        while start < len(counts):
            tick_end = self._end_of_tick(self._samples + 1)
            stop = min(len(counts), start + tick_end - self._samples)
            if flags := self._buffer.push(counts[start:stop]):
                self._faults.append((tick_end, flags))
            if gaps is not None:
                self._lost_samples.extend((self._samples + np.flatnonzero(gaps[start:stop])).tolist())
            self._samples += stop - start
            start = stop
            yield from self._cut_what_is_due()
            self._forget_old_damage()

    def finish(self) -> Iterator[tuple[float, Tag]]:
        """At the stream's end, yield the remaining events. What their epochs lack counts as lost."""
        held = np.repeat(self._last, self._tick_samples, axis=0)
        give_up = self._samples + self._reach_samples + max(0.0, self._start_s) * self._rate_hz
        while self._waiting and self._samples < give_up:
            yield from self.feed(held, np.ones(len(held), np.bool_))
        while self._waiting:
            _, _, time_s, tag = heapq.heappop(self._waiting)
            self._blank("", self._reach_samples / self._rate_hz)
            yield time_s, tag

    def _end_of_tick(self, samples: int) -> int:
        return -(-samples // self._tick_samples) * self._tick_samples

    def _cut_what_is_due(self) -> Iterator[tuple[float, Tag]]:
        while self._waiting:
            stream_end = -(-self._waiting[0][0] * self._from_hz // self._to_hz)
            if self._samples < self._end_of_tick(stream_end):
                return
            end, _, time_s, tag = heapq.heappop(self._waiting)
            newer = -(-self._samples * self._to_hz // self._from_hz) - end
            stop = self._buffer.window.shape[-1] - newer
            if stop < self._size:
                self._blank("late", 0.0)
            else:
                self._cut(stop)
                self._assess_damage(stream_end, missing=max(0, self._size - end))
            yield time_s, tag

    def _cut(self, stop: int) -> None:
        self._buffer.cut()
        epoch = self._buffer.window[0, :, :, stop - self._size : stop]
        self.window[0] = epoch[: self.window.shape[1]]
        squares = np.square(epoch, dtype=np.float64)
        self.power_uv2[0] = squares.mean(axis=-1)
        self.power_uv2[1] = squares[..., -(self._size // 4) :].mean(axis=-1)

    def _blank(self, fault: str, lost_s: float) -> None:
        self.window[:] = self.power_uv2[:] = 0
        self.fault, self.lost_s = fault, lost_s

    def _assess_damage(self, end: int, *, missing: int) -> None:
        horizon, last_tick = end - self._reach_samples, self._end_of_tick(end)
        flags = 0
        for tick_end, found in self._faults:
            if horizon < tick_end <= last_tick:
                flags |= found
        self.fault = next((name for flag, name in FAULT_NAMES.items() if flags & flag), "")
        lost = sum(horizon <= sample < end for sample in self._lost_samples)
        self.lost_s = (lost + missing * self._from_hz / self._to_hz) / self._rate_hz

    def _forget_old_damage(self) -> None:
        horizon = self._samples - self._reach_samples - (HISTORY_S + 3 * _TICK_S) * self._rate_hz
        while self._faults and self._faults[0][0] < horizon:
            self._faults.popleft()
        while self._lost_samples and self._lost_samples[0] < horizon:
            self._lost_samples.popleft()
