import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.bridge.helpers import DEVICE
from tests.bridge.vectors import VECTORS
from volistep_bridge._command import parse_command
from volistep_bridge._core import TRANSITIONS
from volistep_bridge._orthosis import INJECTIONS
from volistep_bridge._protocol import parse_heartbeat

pytestmark = pytest.mark.realtime

DOCS = Path(__file__).parents[2] / "docs"
PROTOCOL = (DOCS / "protocol.md").read_text(encoding="utf-8")
CONTROLLERS = (DOCS / "controllers.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def first_column(page, heading):
    section = page.split(f"## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^\| `([^`]+)` \|", section.partition("|---")[2], re.MULTILINE)


def test_the_diagram_is_the_table():
    (diagram,) = blocks(PROTOCOL, "mermaid")
    drawn = {
        (state, event): target
        for state, target, events in re.findall(r"(\w+) --> (\w+): (.+)", diagram)
        for event in events.split(", ")
    }
    assert drawn == {key: target for key, (target, _) in TRANSITIONS.items()}


def test_the_example_messages_parse():
    commands, heartbeat, _ = blocks(PROTOCOL, "json")
    kinds = [parse_command(line.encode()).kind for line in commands.splitlines()]
    assert kinds == ["walk", "renew", "stop", "step", "halt"]
    assert parse_heartbeat(heartbeat.encode()).ack == 2


def test_every_refusal_and_injection_is_listed():
    events = [event for scenario in VECTORS["scenarios"].values() for event in scenario]
    assert set(first_column(PROTOCOL, "Refusals")) == {e["refused"] for e in events if "refused" in e}
    assert first_column(CONTROLLERS, "The simulated orthosis") == list(INJECTIONS)


def test_the_example_controller_runs(broker, commander):
    (example,) = blocks(CONTROLLERS, "python")
    with subprocess.Popen(
        [sys.executable, "-c", example, broker.url, DEVICE], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            for command, fields in [("step", {}), ("walk", {"lease_ms": 400})]:
                accepted = commander.order(command, **fields)
                commander.witness.wait_for("controller", state="standing", after_s=accepted.time_s)
        finally:
            process.terminate()
        lines = process.stdout.read().splitlines()
    assert lines == [
        "one step with the left leg",
        "walking at low speed",
        "finishing the step",
        "safe posture",
    ]
    assert process.returncode == 0
