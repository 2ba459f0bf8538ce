"""All that the checks may learn of the machine, in one object that tests can replace."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from volistep_edge._board import ask_program


def _may_open(device: Path) -> bool:
    return os.access(device, os.R_OK | os.W_OK)


@dataclass(frozen=True)
class Machine:
    root: Path = Path("/")
    is_linux: bool = sys.platform == "linux"
    ask: Callable[..., str] = ask_program
    may_open: Callable[[Path], bool] = _may_open

    def members(self, device_class: str, pattern: str = "*") -> list[Path]:
        return sorted((self.root / "sys/class" / device_class).glob(pattern))
