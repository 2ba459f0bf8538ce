"""The supervisor and the reference receiver, joined in memory on a clock that the test turns."""

import json

from volistep_bridge._command import parse_command
from volistep_bridge._core import ReceiverCore
from volistep_bridge._protocol import encode, encode_heartbeat
from volistep_edge._control.pacer import Pacing
from volistep_edge._control.supervisor import RunSettings, Supervisor
from volistep_edge._decoding.decision import Decision
from volistep_models._spec import DecisionRule

TURN_MS = 20
FINISHING_MS = 400


class Rig:
    """Tests change the attributes from `imagining` on. A delay of None loses the message."""

    def __init__(self, *, arm=True, controller_optional=False, first_tick_ms=2**32 - 3000, **pacing):
        settings = RunSettings(Pacing(**pacing), arm=arm, controller_optional=controller_optional)
        self.supervisor = Supervisor(("idle", "walk"), DecisionRule(), settings, self._send)
        self.core = ReceiverCore("boot0001")
        self.now_ms = 0
        self.sent = []  # (time in ms, topic, fields)
        self.actions = []  # (time in ms, name) of what the hardware was told
        self.imagining = False
        self.doubt = ""
        self.has_data = self.decides = True
        self.age_s, self.latency_s = 0.0, 0.001
        self.command_delay_ms = self.heartbeat_delay_ms = lambda: 0
        self._first_tick_ms = first_tick_ms
        self._in_flight = []
        self._stands_ms = None
        self.supervisor.on_link(0.0, up=True)

    @property
    def now_s(self):
        return self.now_ms / 1000

    @property
    def status(self):
        return self.messages("status")[-1]

    def messages(self, topic, since_ms=0):
        return [fields for time_ms, name, fields in self.sent if name == topic and time_ms >= since_ms]

    def commands(self, since_ms=0):
        return ["renew" if c.get("renew") else c["cmd"] for c in self.messages("command", since_ms)]

    def run(self, seconds, **changes):
        for name, value in changes.items():
            assert hasattr(self, name)
            setattr(self, name, value)
        for _ in range(round(seconds * 1000 / TURN_MS)):
            self.now_ms += TURN_MS
            self._turn()
        return self

    def walk(self):
        self.run(1.4, imagining=False).run(1, imagining=True)
        assert self.core.state == "walking"
        return self

    def tell(self, topic, fields, *, retained=False):
        self.supervisor.on_message(topic, json.dumps(fields).encode(), self.now_s, retained=retained)

    def arm(self):
        self.tell("operator", {"action": "arm", "token": self.status["token"]})

    def at_controller(self, event):
        self._act(self.core.report(event, self._tick_ms))

    @property
    def _tick_ms(self):
        return (self._first_tick_ms + self.now_ms) % 2**32

    def _turn(self):
        self._act(self.core.poll(self._tick_ms))
        if self._stands_ms is not None and self.now_ms >= self._stands_ms:
            self._stands_ms = None
            self.at_controller("stood")
        if self.now_ms % 100 == 0:
            self._beat()
        self._deliver()
        if not self.has_data:
            self.supervisor.on_no_data()
        elif self.now_ms % 40 == 0:
            self._feed()
        # Like the real shell, wake it only when it asks to be woken.
        if self.now_s >= self.supervisor.next_deadline_s():
            self.supervisor.on_time(self.now_s)
        self._deliver()

    def _feed(self):
        self.supervisor.on_data(self.now_s - self.latency_s, self.age_s, self.now_s)
        if self.decides and self.now_ms % 200 == 0:
            p_walk = 0.9 if self.imagining else 0.1
            decision = Decision(self.now_s, [1 - p_walk, p_walk], self.doubt, self.doubt)
            self.supervisor.on_decision(decision, self.now_s)
            self.supervisor.on_published(decision, self.now_s)

    def _send(self, topic, fields):
        self.sent.append((self.now_ms, topic, fields))
        if topic == "command":
            self._post(self.command_delay_ms(), topic, encode(fields))

    def _beat(self):
        self._post(
            self.heartbeat_delay_ms(), "controller", encode_heartbeat(self.core.heartbeat(self._tick_ms))
        )

    def _post(self, delay_ms, topic, payload):
        if delay_ms is not None:
            self._in_flight.append((self.now_ms + delay_ms, topic, payload))

    def _deliver(self):
        while due := next((item for item in self._in_flight if item[0] <= self.now_ms), None):
            self._in_flight.remove(due)
            _, topic, payload = due
            if topic == "controller":
                self.supervisor.on_message(topic, payload, self.now_s, retained=False)
            else:
                self._act(self.core.receive(parse_command(payload), self._tick_ms))
                self._beat()

    def _act(self, action):
        if action is not None:
            self.actions.append((self.now_ms, action.name))
            self._stands_ms = None if action.name == "walk" else self.now_ms + FINISHING_MS
