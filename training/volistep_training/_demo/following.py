"""Tells what the runtime and the orthosis do while a demo runs."""

from collections.abc import Iterator
from typing import Any

from volistep_bridge._console import Display
from volistep_bridge._orthosis import SimulatedOrthosis
from volistep_edge._errors import RunError
from volistep_edge._runtime.narration import Narrator
from volistep_edge._runtime.runtime import Runtime


def follow(
    runtime: Runtime, orthosis: SimulatedOrthosis, narrator: Narrator, display: Display
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each of the runtime's messages, then narrate it. A fault ends the run, and is raised."""
    fault = ""
    for name, fields in runtime.messages():
        yield name, fields
        if name == "status" and fields["state"] == "fault":
            fault = str(fields["reason"])
            runtime.stop()
        if line := narrator.hear(name, fields):
            display.say(f"  runtime:  {line}")
        for line in orthosis.news():
            display.say(f"  orthosis: {line}")
        display.live = narrator.live_line
    if fault:
        raise RunError(
            f"The runtime halted the orthosis ({fault}). If this machine is busy, try again when it is not."
        )
