"""From an LSL stream's description, values and timestamps to packets. It has no I/O and no clock."""

import math
from collections import deque
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from volistep_edge._channels import standard_name
from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import Packet
from volistep_edge._printable import printable
from volistep_edge._stream import StreamInfo

_MICROVOLTS_PER_COUNT = 0.09  # 24 bits then span 755 mV, which holds the offset of a dry electrode
_UNITS = (
    dict.fromkeys(("", "microvolts", "microvolt", "uv", "\N{GREEK SMALL LETTER MU}v", "-6"), 1.0)
    | dict.fromkeys(("millivolts", "millivolt", "mv", "-3"), 1e3)
    | dict.fromkeys(("volts", "volt", "v", "0"), 1e6)
    | dict.fromkeys(("nanovolts", "nanovolt", "nv", "-9"), 1e-3)
)
_LOOSE_GAP_S = 0.25
_LONGEST_GAP_S = 3600.0


def describe(xml: str, title: str) -> tuple[StreamInfo, list[int], NDArray[np.float64]]:
    """Return the EEG's description, its columns, and the microvolts in a unit of each."""
    root = ElementTree.fromstring(xml)
    rate_hz, count = float(root.findtext("nominal_srate") or 0), int(root.findtext("channel_count") or 0)
    if not 0 < rate_hz < math.inf or root.findtext("channel_format") == "string":
        raise InputError(f"There are no numbers at a regular rate in {title}. Name the stream of the EEG.")
    described = root.findall("desc/channels/channel")
    if len(described) != count:
        described = [ElementTree.Element("channel")] * count
    columns, names, microvolts = [], [], []
    for column, channel in enumerate(described):
        label, kind, unit = ((channel.findtext(tag) or "").strip() for tag in ("label", "type", "unit"))
        if kind.casefold() not in ("", "eeg"):
            continue
        if unit.casefold() not in _UNITS:
            raise InputError(
                f"Channel {column + 1} of {title} is in '{printable(unit)}'. "
                "Have its sender give microvolts, or a type other than EEG."
            )
        columns.append(column)
        names.append(standard_name(label) or f"Ch{column + 1}")
        microvolts.append(_UNITS[unit.casefold()])
    if not columns:
        raise InputError(f"There is no channel of type EEG in {title}. Name the stream of the EEG.")
    info = StreamInfo.from_converter(names, rate_hz, microvolts_per_count=_MICROVOLTS_PER_COUNT, bits=24)
    return info, columns, np.array(microvolts)


class SampleReader:
    """Numbers the samples of one connection.

    LSL has no counter, so a jump in the timestamps stands for lost samples. Where they have been regular for
    a second, one sample's jump counts. Many senders stamp a chunk as they send it, and there only a long jump
    does.
    """

    def __init__(self, info: StreamInfo, columns: list[int], microvolts: NDArray[np.float64]) -> None:
        self._rate_hz, self._rails, self._columns = info.rate_hz, info.rails, columns
        self._counts_per_unit = microvolts / info.microvolts_per_count
        self._number = self._regular_steps = 0
        self._stamp_s: float | None = None

    def read(
        self, values: NDArray[Any], stamps_s: NDArray[np.float64], markers: deque[tuple[float, str]]
    ) -> list[Packet]:
        """Return the packets, with those of the `markers` whose time has come.

        Parameters
        ----------
        values : shape (n_samples, n_stream_channels)
        stamps_s : shape (n_samples,)
        """
        numbers = np.array([self._count(stamp_s) for stamp_s in stamps_s.tolist()])
        scaled = values[:, self._columns] * self._counts_per_unit
        is_sound = np.isfinite(scaled).all(axis=1)  # some senders put NaN for what they lost
        numbers, stamps_s = numbers[is_sound], stamps_s[is_sound]
        if not len(numbers):
            return []
        rows = np.rint(scaled[is_sound]).clip(*self._rails).astype(np.int32).tolist()
        edges = [0, *(np.flatnonzero(np.diff(numbers) != 1) + 1).tolist(), len(rows)]
        packets = [Packet(int(numbers[start]), rows[start:stop]) for start, stop in pairwise(edges)]
        for _ in range(len(markers)):
            stamp_s, label = marker = markers.popleft()
            if stamp_s > stamps_s[-1]:
                markers.append(marker)
            elif math.isfinite(stamp_s):
                offset = len(packets[-1].counts) - 1 + round((stamp_s - stamps_s[-1]) * self._rate_hz)
                packets[-1].markers += ((offset, label),)
        return packets

    def _count(self, stamp_s: float) -> int:
        steps = 1.0 if self._stamp_s is None else (stamp_s - self._stamp_s) * self._rate_hz
        least = 1.5 if self._regular_steps >= self._rate_hz else 1 + _LOOSE_GAP_S * self._rate_hz
        is_gap = least < steps < _LONGEST_GAP_S * self._rate_hz
        whole = round(steps) if is_gap else 1
        self._regular_steps = self._regular_steps + 1 if abs(steps - whole) < 0.1 else 0
        self._number, self._stamp_s = self._number + whole, stamp_s
        return self._number
