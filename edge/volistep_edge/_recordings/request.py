"""What a reader is asked for, and how it answers back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from volistep_edge._errors import InputError


@dataclass(frozen=True)
class ReadingOptions:
    """What the user knows and a file may not say. docs/recordings.md has each option's meaning.

    Attributes
    ----------
    unit_uv
        The microvolts in one of the file's units.
    needs_unit
        False to open a file whose scale is in doubt, for a caller that will not use the values.
    """

    rate_hz: float | None = None
    unit_uv: float | None = None
    channel_names: str | None = None
    trial_s: float | None = None
    events_file: str | None = None
    marker_column: str | None = None
    stream: str | None = None
    label_pattern: str | None = None
    encoding: str | None = None
    needs_unit: bool = True


@dataclass(frozen=True)
class Request:
    """One file or folder to read.

    Attributes
    ----------
    name
        What messages call it.
    notes
        What was assumed, mended or left out, each written to follow the name and a colon.
    """

    path: Path
    name: str
    options: ReadingOptions
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def keep_header_rate(self, rate_hz: float) -> None:
        """For a format that cannot lack its rate. `--rate` is then meant for other files of the set."""
        if self.options.rate_hz not in (None, rate_hz):
            self.note(f"its header gives {rate_hz:g} Hz, so --rate does not apply to it.")


class UnknownRateError(InputError):
    """A file that does not give its rate, with what it does give."""

    def __init__(
        self, message: str, channels: Sequence[str], samples: int, events: Mapping[str, int]
    ) -> None:
        super().__init__(message)
        self.channels, self.samples, self.events = channels, samples, events
