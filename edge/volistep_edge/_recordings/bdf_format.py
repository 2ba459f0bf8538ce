"""The bytes of the BDF+ that we write. edfio writes only whole files, and a recording has to grow."""

import math
from dataclasses import astuple, dataclass
from datetime import datetime
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_edge._printable import printable
from volistep_edge._recordings.edf import EQUIPMENT, FORMAT_VERSION
from volistep_edge._recordings.recording import Event
from volistep_edge._stream import StreamInfo

ACCELEROMETER_LABELS = ("Accel X", "Accel Y", "Accel Z")
RECORD_COUNT_OFFSET = 236
ANNOTATION_BYTES_PER_S = 1800
MAX_ANNOTATION_LABEL_BYTES = 400

_MAX_RANGE_UV = 9_999_999  # with its sign, all that a header field holds
_MAX_LABEL_LENGTH = 16
_RANGE_G = 16
_COUNTS_PER_G = 1 << 18
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_SIGNAL_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class _Signal:
    label: str
    transducer: str
    unit: str
    physical_low: str
    physical_high: str
    digital_low: int
    digital_high: int
    prefiltering: str
    samples_per_record: int
    reserved: str = ""


class BdfFormat:
    """The shape of one stream's file. Raises `InputError` for a stream that BDF+ cannot hold.

    Attributes
    ----------
    record_samples, record_s
        The length of a data record. It is 1 s at any whole-numbered rate.
    rate_hz
        As a reader will work it out: exact, or within a millionth if that needs over `longest_record_s`.
    """

    def __init__(self, info: StreamInfo, *, longest_record_s: int = 1) -> None:
        exact = Fraction(info.rate_hz).limit_denominator(longest_record_s)
        is_exact = math.isclose(exact, info.rate_hz, rel_tol=1e-9)
        self.record_samples = exact.numerator if is_exact else max(1, math.floor(info.rate_hz))
        self.record_s = float(_number_field(self.record_samples / info.rate_hz))
        self.rate_hz = self.record_samples / self.record_s
        self.annotation_bytes = ANNOTATION_BYTES_PER_S * math.ceil(self.record_s)
        self._has_accelerometer = info.has_accelerometer
        self._signals = [self._eeg_signal(info, index) for index in range(len(info.channels))]
        if info.has_accelerometer:
            self._signals += [
                self._signal(
                    label, "g", -_RANGE_G * _COUNTS_PER_G, _RANGE_G * _COUNTS_PER_G, 1 / _COUNTS_PER_G
                )
                for label in ACCELEROMETER_LABELS
            ]
        self._ranges = np.array([(signal.digital_low, signal.digital_high) for signal in self._signals]).T
        self.n_signals = len(self._signals)

    def header(self, started: datetime | None) -> bytes:
        """The header of a file that has no record yet. It names nobody."""
        notes = _Signal(
            "BDF Annotations", "", "", "-1", "1", -(1 << 23), (1 << 23) - 1, "", self.annotation_bytes // 3
        )
        signals = [astuple(signal) for signal in (*self._signals, notes)]
        date = f"{started:%d}-{_MONTHS[started.month - 1]}-{started:%Y}" if started else "X"
        fields: list[tuple[object, int]] = [
            ("X X X X", 80),
            (f"Startdate {date} X X {EQUIPMENT} format={FORMAT_VERSION}", 80),
            (f"{started or datetime(1985, 1, 1):%d.%m.%y%H.%M.%S}", 16),
            (256 * (len(signals) + 1), 8),
            ("BDF+C", 44),
            (-1, 8),
            (_number_field(self.record_s), 8),
            (len(signals), 4),
        ]
        fields += [
            (signal[index], width) for index, width in enumerate(_SIGNAL_FIELD_WIDTHS) for signal in signals
        ]
        return b"\xffBIOSEMI" + "".join(str(value).ljust(width) for value, width in fields).encode("ascii")

    def digitise(
        self, counts: NDArray[np.int32], acceleration_g: NDArray[np.float32] | None
    ) -> NDArray[np.int32]:
        """Return every signal's digital values, of shape (n_samples, n_signals)."""
        if self._has_accelerometer:
            motion_g = np.zeros((len(counts), 3)) if acceleration_g is None else np.nan_to_num(acceleration_g)
            counts = np.hstack([counts, np.rint(motion_g.clip(-_RANGE_G, _RANGE_G) * _COUNTS_PER_G)])
        digital: NDArray[np.int32] = counts.clip(*self._ranges).astype(np.int32)
        return digital

    def record_start(self, record: int) -> bytes:
        """The annotation that opens each record, and dates it."""
        return f"+{_seconds(record * self.record_s)}\x14\x14\0".encode()

    def _eeg_signal(self, info: StreamInfo, index: int) -> _Signal:
        label, scale = info.channels[index], float(info.microvolts_per_count[index])
        if not (label.isascii() and label.isprintable() and len(label) <= _MAX_LABEL_LENGTH):
            raise InputError(
                f"BDF+ cannot hold the channel name '{printable(label)}'. "
                f"Use up to {_MAX_LABEL_LENGTH} ASCII characters."
            )
        reach = int(_MAX_RANGE_UV / scale)
        low, high = max(int(info.rails[0, index]), -reach), min(int(info.rails[1, index]), reach)
        return self._signal(label, "uV", low, high, scale)

    def _signal(self, label: str, unit: str, low: int, high: int, scale: float) -> _Signal:
        bottom, top = _number_field(low * scale), _number_field(high * scale)
        return _Signal(label, "", unit, bottom, top, low, high, "", self.record_samples)


def encode_samples(digital: NDArray[np.int32]) -> bytes:
    """From shape (record_samples, n_signals) to three bytes a value, one signal after another."""
    return np.ascontiguousarray(digital.T, "<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


def encode_annotation(event: Event) -> bytes:
    # Control characters delimit annotations, so a label that held them could forge others.
    label = printable(event.label).encode()[:MAX_ANNOTATION_LABEL_BYTES].decode(errors="ignore")
    sign = "-" if event.onset_s < 0 else "+"
    return f"{sign}{_seconds(abs(event.onset_s))}\x15{_seconds(event.duration_s)}\x14{label}\x14\0".encode()


def _seconds(value: float) -> str:
    return f"{value:.9f}".rstrip("0").rstrip(".")


def _number_field(value: float) -> str:
    """Round to the nearest that eight characters hold. Rounding a range outwards would shift its zero."""
    text = f"{value:.{max(0, 7 - len(f'{value:.0f}'))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
