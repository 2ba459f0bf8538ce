"""All that the checks may learn of the machine, in one object that tests can replace."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

_ANSWER_S = 2.0


def _ask(program: str, *words: str) -> str:
    """Return what a program prints, or nothing. Debian leaves /usr/sbin off an ordinary user's path."""
    path = shutil.which(program) or f"/usr/sbin/{program}"
    try:
        answer = subprocess.run([path, *words], capture_output=True, timeout=_ANSWER_S, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return answer.stdout.decode(errors="replace")


def _may_open(device: Path) -> bool:
    return os.access(device, os.R_OK | os.W_OK)


@dataclass(frozen=True)
class Machine:
    root: Path = Path("/")
    is_linux: bool = sys.platform == "linux"
    ask: Callable[..., str] = _ask
    may_open: Callable[[Path], bool] = _may_open

    def members(self, device_class: str, pattern: str = "*") -> list[Path]:
        return sorted((self.root / "sys/class" / device_class).glob(pattern))
