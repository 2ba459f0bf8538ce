"""What a check has to say."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum


class State(StrEnum):
    OK = "ok"
    SKIPPED = "skipped"  # not there, and not every set-up needs it
    WARNING = "warning"  # it works less well, or will fail for some headsets
    PROBLEM = "problem"  # it is installed, plugged in or named, and does not work


@dataclass(frozen=True)
class Finding:
    subject: str
    state: State
    detail: str
    remedy: str = ""


Check = Callable[[], Iterable[Finding]]
