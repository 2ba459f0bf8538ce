"""A verdict on each electrode, from the last few seconds of a stream."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from volistep_edge._contact.measuring import EEG_BAND_HZ, Meter
from volistep_edge._errors import InputError
from volistep_edge._stream import Block, StreamInfo

FLAT_BELOW_UV = 0.5
NOISY_ABOVE_UV = 50.0
# The filters cope with the hum of an ordinary room. One electrode that hums more than the rest sits badly.
MAINS_ABOVE_UV = 300.0
LONE_MAINS_ABOVE_UV = 100.0
LONE_MAINS_OVER_MEDIAN = 4

ADVICE = {
    "good": "",
    "railed": "It has no contact: press it onto the skin.",
    "flat": "It gives no signal: check its lead and plug.",
    "mains": "Work it through the hair; move away from cables.",
    "noisy": "Sit still, relax the jaw, and reseat it.",
    "waiting": "",
}

_JUDGED_SECONDS = 3  # their median lets a blink pass
_RECENT_LOSS_SECONDS = 10
_MOST_LOST_SHARE = 0.5  # of a second that is still judged
_STALE_AFTER_S = 1.0
_LOSSY_PERCENT = 1.0
_LOW_BATTERY_PERCENT = 20


@dataclass(frozen=True)
class Electrode:
    """`verdict` is a key of `ADVICE`. The figures are None while it is `waiting`."""

    name: str
    verdict: str = "waiting"
    advice: str = ""
    signal_uv: float | None = None
    mains_uv: float | None = None
    offset_mv: float | None = None


@dataclass(frozen=True)
class ContactReport:
    """`good` is true if every electrode is. `advice` is about the headset as a whole."""

    good: bool
    electrodes: tuple[Electrode, ...]
    seconds: float
    lost_percent: float
    recently_lost_percent: float
    battery_percent: float | None
    advice: tuple[str, ...]


class ContactCheck:
    """Judges whole seconds of the stream, however it is cut into blocks. Offsets play no part."""

    def __init__(self, info: StreamInfo) -> None:
        if info.rate_hz < EEG_BAND_HZ[1]:
            raise InputError(
                f"The source is sampled at {info.rate_hz:g} Hz, too slowly for EEG. "
                f"Choose one of {EEG_BAND_HZ[1]} Hz or more."
            )
        self._info = info
        size = round(info.rate_hz)
        self._meter = Meter(size, info.rate_hz)
        self._counts = np.zeros((size, len(info.channels)), np.int32)
        self._gaps = np.zeros(size, np.bool_)
        self._samples = self._lost_samples = 0
        self._battery_percent: float | None = None
        self._lost_shares: deque[float] = deque(maxlen=_RECENT_LOSS_SECONDS)
        # For each second, the meter's three rows and whether a rail was met. None if too little arrived.
        self._seconds: deque[NDArray[np.float64] | None] = deque(maxlen=_JUDGED_SECONDS)

    def feed(self, block: Block) -> None:
        if block.battery_percent is not None:
            self._battery_percent = block.battery_percent
        start, size = 0, len(self._gaps)
        while start < len(block.counts):
            filled = self._samples % size
            part = slice(start, min(len(block.counts), start + size - filled))
            rows = slice(filled, filled + part.stop - start)
            self._counts[rows] = block.counts[part]
            self._gaps[rows] = False if block.gaps is None else block.gaps[part]
            self._lost_samples += int(self._gaps[rows].sum())
            self._samples += part.stop - start
            start = part.stop
            if rows.stop == size:
                self._measure_second()

    def report(self, silent_s: float = 0.0) -> ContactReport:
        """`silent_s` is the time since the last block. No verdict outlasts a silence."""
        is_silent = silent_s > _STALE_AFTER_S
        electrodes = self._judge([] if is_silent else [each for each in self._seconds if each is not None])
        recently_lost_percent = 100 * sum(self._lost_shares) / max(1, len(self._lost_shares))
        advice = []
        if is_silent:
            advice.append("No data: check that the headset is on, charged and near.")
        elif recently_lost_percent >= _LOSSY_PERCENT:
            advice.append("Packets are being lost: bring the headset nearer, and away from Wi-Fi routers.")
        if len(electrodes) > 1 and all(ADVICE[electrode.verdict] for electrode in electrodes):
            advice.append("Every electrode is poor: check the reference and ground electrodes first.")
        if self._battery_percent is not None and self._battery_percent <= _LOW_BATTERY_PERCENT:
            advice.append("The battery is low: charge the headset before you put it on.")
        return ContactReport(
            good=all(electrode.verdict == "good" for electrode in electrodes),
            electrodes=electrodes,
            seconds=round(self._samples / self._info.rate_hz, 3),
            lost_percent=round(100 * self._lost_samples / max(1, self._samples), 2),
            recently_lost_percent=round(recently_lost_percent, 2),
            battery_percent=self._battery_percent,
            advice=tuple(advice),
        )

    def _measure_second(self) -> None:
        self._lost_shares.append(float(self._gaps.mean()))
        if self._lost_shares[-1] > _MOST_LOST_SHARE:
            self._seconds.append(None)
            return
        low, high = self._info.rails
        railed = ((self._counts <= low) | (self._counts >= high))[~self._gaps].any(axis=0)
        figures = self._meter.measure(self._counts * self._info.microvolts_per_count, ~self._gaps)
        self._seconds.append(np.vstack([figures, railed]))

    def _judge(self, seconds: list[NDArray[np.float64]]) -> tuple[Electrode, ...]:
        if not seconds:
            return tuple(Electrode(name) for name in self._info.channels)
        usual_mains_uv = float(np.median(np.array(seconds)[:, 1]))
        most_mains_uv = min(MAINS_ABOVE_UV, max(LONE_MAINS_ABOVE_UV, LONE_MAINS_OVER_MEDIAN * usual_mains_uv))
        electrodes = []
        for name, (signals_uv, hums_uv, offsets_uv, railed) in zip(
            self._info.channels, np.transpose(seconds, (2, 1, 0)), strict=True
        ):
            signal_uv, mains_uv = float(np.median(signals_uv)), float(np.median(hums_uv))
            if railed.any():
                verdict = "railed"
            elif mains_uv > max(most_mains_uv, signal_uv):
                verdict = "mains"
            elif signals_uv.min() < FLAT_BELOW_UV:
                verdict = "flat"
            else:
                verdict = "noisy" if signal_uv > NOISY_ABOVE_UV else "good"
            figures = (round(value, 1) for value in (signal_uv, mains_uv, float(offsets_uv[-1]) / 1000))
            electrodes.append(Electrode(name, verdict, ADVICE[verdict], *figures))
        return tuple(electrodes)
