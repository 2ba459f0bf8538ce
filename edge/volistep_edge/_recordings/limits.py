"""The largest recording, checked before anything is allocated on a file's word."""

from pathlib import Path

from volistep_edge._errors import InputError

MAX_HOURS = 48
MAX_VALUES = 1_000_000_000
MAX_COLUMNS = 1024
MAX_FILE_BYTES = 16 << 30
RATE_RANGE_HZ = (1, 100_000)


def require_within_limits(samples: float, channels: int, rate_hz: float, name: str) -> None:
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise InputError(f"{name} has a rate of {rate_hz:g} Hz, which is not one for EEG. Export it again.")
    hours = samples / rate_hz / 3600
    if not (hours <= MAX_HOURS and samples * channels <= MAX_VALUES):
        raise InputError(
            f"{name} claims {hours:,.1f} hours and {samples * channels:,.0f} values, past the limit of "
            f"{MAX_HOURS} hours or {MAX_VALUES:,} values. Split it, or export it again if that is wrong."
        )


def require_few_channels(channels: int, name: str) -> None:
    if channels > MAX_COLUMNS:
        raise InputError(
            f"{name} claims {channels:,} channels, past the limit of {MAX_COLUMNS:,}. Export it with fewer."
        )


def require_file_within_limit(path: Path, name: str) -> None:
    if (size := path.stat().st_size) > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds {size / 2**30:,.1f} GiB, past the limit of {MAX_FILE_BYTES >> 30} GiB. Split it."
        )
