"""Many wearers on one broker, each a whole runtime and a receiver with logins of their own."""

import contextlib
import json
import time
from dataclasses import dataclass, field

from tests.support.toy_model import toy_model, toy_recording
from volistep_bridge import Broker, Receiver
from volistep_edge._control.supervisor import RunSettings
from volistep_edge._runtime.runtime import Runtime
from volistep_edge._sources.replay import ReplaySource


@dataclass
class Wearer:
    """`sent_s` and `received_s` hold a monotonic time for each command, by its session and seq."""

    device: str
    runtime_login: str
    controller_login: str
    imagery_s: list
    sent_s: dict = field(default_factory=dict)
    received_s: dict = field(default_factory=dict)
    walks: int = 0

    @property
    def is_separate(self):
        """It got all its own commands and no others, and walked if and only if it meant to."""
        return self.received_s.keys() == self.sent_s.keys() and bool(self.walks) == bool(self.imagery_s)


def gather(broker, devices, seconds):
    """Every fifth wearer only rests. The others imagine walking from a moment of their own to the end."""
    return [
        Wearer(
            device,
            broker.login(device, "runtime"),
            broker.login(device, "controller"),
            [] if index % 5 == 0 else [(2 + index / len(devices), seconds)],
        )
        for index, device in enumerate(devices)
    ]


def play(url, wearers, seconds):
    """Run these wearers side by side in this process, to the end of their signals."""
    model, settings = toy_model(), RunSettings(arm=True, budget_ms=150)
    sources = [ReplaySource(toy_recording(seconds, wearer.imagery_s)) for wearer in wearers]
    with contextlib.ExitStack() as stack:
        for wearer in wearers:
            stack.enter_context(_TimedReceiver(wearer, url))
        runtimes = [
            stack.enter_context(_TimedRuntime(wearer, url, model, source, settings))
            for wearer, source in zip(wearers, sources, strict=True)
        ]
        for runtime in runtimes:
            list(runtime.messages())
    return wearers


class _TimedRuntime(Runtime):
    def __init__(self, wearer, url, model, source, settings):
        self._wearer = wearer
        super().__init__(
            model, source, Broker.from_url(url, login=wearer.runtime_login), wearer.device, settings
        )

    def _publish(self, name, fields):
        if name == "command":
            self._wearer.sent_s[fields["session"], fields["seq"]] = time.monotonic()
        super()._publish(name, fields)


class _TimedReceiver(Receiver):
    def __init__(self, wearer, url):
        self._wearer = wearer
        broker = Broker.from_url(url, login=wearer.controller_login)
        stand = self.report_standing
        super().__init__(broker, wearer.device, step=self._move, walk=self._move, stop=stand, halt=stand)

    def _move(self, _how):
        self._wearer.walks += 1

    def _on_message(self, name, payload, retained):
        now_s, command = time.monotonic(), json.loads(payload)
        self._wearer.received_s[command["session"], command["seq"]] = now_s
        super()._on_message(name, payload, retained)
