"""The language-neutral vectors, and one way to drive the Python core with them."""

import json
from pathlib import Path

from volistep_bridge._command import parse_command

VECTORS = json.loads(Path(__file__).with_name("vectors.json").read_text())


def payload_of(case):
    if "hex" in case:
        return bytes.fromhex(case["hex"])
    return case["text"].encode() if "text" in case else None


def play(core, event):
    """Apply one event, and return the action as the vectors spell it."""
    payload = payload_of(event)
    command = None if payload is None else parse_command(payload, retained=event.get("retained", False))
    if "report" in event:
        action = core.report(event["report"], event["at"])
    else:
        action = core.poll(event["at"]) if command is None else core.receive(command, event["at"])
    return action and " ".join(filter(None, [action.name, action.argument]))
