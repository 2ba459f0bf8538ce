"""Runs the probe, and survives whatever becomes of it."""

import json
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from typing import Any

from volistep_edge._doctor import probe

_PATIENCE_S = 60.0  # a first import from a slow card


@dataclass(frozen=True)
class Outcome:
    """Either `failure`, the end of a sentence that begins with "It", or what the probe found."""

    failure: str = ""
    is_illegal_instruction: bool = False
    found: dict[str, Any] = field(default_factory=dict)


def run_probe(subject: str) -> Outcome:
    # -P keeps the current folder's files from standing in for libraries.
    command = [sys.executable, "-P", "-m", probe.__name__, subject]
    try:
        ended = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE_S, check=False
        )
    except subprocess.TimeoutExpired:
        return Outcome(f"gave no answer in {_PATIENCE_S:g} s")
    if ended.returncode == -signal.SIGILL:
        return Outcome("crashed on an instruction that this processor lacks", is_illegal_instruction=True)
    if ended.returncode < 0:
        return Outcome(f"crashed ({signal.strsignal(-ended.returncode)})")
    for line in ended.stdout.splitlines():
        if ended.returncode == 0 and line.startswith(probe.MARK.encode()):
            found = json.loads(line[len(probe.MARK) :])
            return Outcome(f"failed ({found['error'].rstrip('.')})" if "error" in found else "", found=found)
    last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    return Outcome(f"ended with status {ended.returncode} ({last_words or 'and no message'})")
