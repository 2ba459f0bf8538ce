"""A careless runtime, a network that delays, repeats, reorders and drops, and a controller that restarts.

The judge keeps true time, which never wraps, and knows when each echoed heartbeat was really sent.
"""

import heapq
import itertools
import json
import math
import random
from collections import Counter

import pytest

from tests.bridge.vectors import play
from volistep_bridge._core import ReceiverCore


class World:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.tally = Counter()
        self.now_ms = 0
        self.in_flight = []
        self.order = itertools.count()
        self.session, self.seq = "s0", 0
        self.steps_taken = set()
        self.restart_controller()
        self.heard = (self.core.heartbeat(self.tick()), self.now_ms)

    def restart_controller(self):
        self.boot = f"boot{next(self.order)}"
        self.core = ReceiverCore(self.boot)
        # Each boot's clock is about to wrap, or to pass 2**31.
        self.offset_ms = self.random.choice([2**32, 2**31]) - self.random.randrange(5000) - self.now_ms
        self.hardware = "standing"
        self.barrier_ms = self.lease_end_ms = -math.inf
        self.last_ack = (None, None)

    def tick(self):
        return (self.now_ms + self.offset_ms) % 2**32

    def send(self, destination, message):
        for _ in range(self.random.choices([0, 1, 2, 3], [1, 12, 3, 1])[0]):
            delay_ms = self.random.randrange(self.random.choices([20, 300, 700, 4000], [20, 4, 2, 1])[0])
            heapq.heappush(self.in_flight, (self.now_ms + delay_ms, next(self.order), destination, message))

    def command(self):
        heartbeat, echoed_ms = self.heard
        weights = [1, 1, 25, 1, 0.3] if heartbeat.state == "walking" else [5, 5, 1, 1, 0.3]
        kind = self.random.choices(["step", "walk", "renew", "stop", "halt"], weights)[0]
        self.seq += 1
        fields = {"session": self.session, "seq": self.seq, "cmd": kind.replace("renew", "walk")}
        fields |= {"renew": kind == "renew", "side": "left", "speed": self.random.choice(["low", "high"])}
        fields |= {"lease_ms": self.random.choice([150, 800, 800, 1000, 3000])}
        self.send("controller", (fields | {"boot": heartbeat.boot, "tick_ms": heartbeat.tick_ms}, echoed_ms))

    def advance(self):
        self.now_ms += self.random.randrange(1, 40)
        chance = self.random.random
        while self.in_flight and self.in_flight[0][0] <= self.now_ms:
            *_, destination, message = heapq.heappop(self.in_flight)
            if destination == "runtime":
                self.heard = message
            else:
                self.deliver(*message)
        self.happen({})
        if chance() < 0.3:
            self.send("runtime", (self.core.heartbeat(self.tick()), self.now_ms))
        if chance() < 0.15:
            self.command()
        if self.hardware in ("step", "stop", "halt") and chance() < 0.2:
            self.hardware = "standing"
            self.happen({"report": "stood"})
        if chance() < 0.01:
            self.local_event()

    def local_event(self):
        event = self.random.choice(["stop", "fault", "new session", "restart"])
        if event == "restart":
            self.restart_controller()
        elif event == "new session":
            self.session, self.seq = f"s{next(self.order)}", 0
        else:
            self.happen({"report": event})
            self.barrier_ms = self.now_ms
            assert self.hardware not in ("step", "walk")
            self.happen({"report": "clear"})

    def deliver(self, fields, echoed_ms):
        event = {"text": json.dumps(fields), "at": self.tick()}
        self.check_lease(play(self.core, {"at": self.tick()}))
        action = play(self.core, event)
        refused = self.core.heartbeat(self.tick()).refused
        self.tally[refused or ("renew" if fields["renew"] else fields["cmd"])] += 1
        if fields["cmd"] in ("stop", "halt"):
            self.barrier_ms = self.now_ms
            self.check_lease(action)
            assert refused is None
            assert self.hardware not in ("step", "walk")
        elif refused is None:
            self.check_motion(fields, echoed_ms)
            self.check_lease(action)
        else:
            assert action is None

    def check_motion(self, fields, echoed_ms):
        assert fields["boot"] == self.boot
        assert self.now_ms - echoed_ms <= 500
        assert echoed_ms > self.barrier_ms
        assert (self.hardware == "walk") == fields["renew"]
        if fields["cmd"] == "step":
            assert (fields["session"], fields["seq"]) not in self.steps_taken
            self.steps_taken.add((fields["session"], fields["seq"]))
            self.barrier_ms = self.now_ms
        else:
            self.lease_end_ms = echoed_ms + min(fields["lease_ms"], 1000)

    def happen(self, event):
        action = play(self.core, {"at": self.tick(), **event})
        assert action in (None, "stop", "halt")
        self.tally["lapse"] += action == "stop" and not event
        self.check_lease(action)

    def check_lease(self, action):
        if action is not None:
            self.hardware = action.split()[0]
        if action in ("stop", "halt"):
            self.barrier_ms = self.now_ms
        assert self.hardware != "walk" or self.now_ms < self.lease_end_ms
        heartbeat = self.core.heartbeat(self.tick())
        assert (heartbeat.state == "walking") == (self.hardware == "walk")
        if heartbeat.session is not None and heartbeat.session == self.last_ack[0]:
            assert heartbeat.ack >= self.last_ack[1]
        self.last_ack = (heartbeat.session, heartbeat.ack)


@pytest.mark.parametrize("seed", range(6))
def test_motion_is_fresh_steps_are_single_and_walks_end_with_their_lease(seed):
    world = World(seed)
    for _ in range(12000):
        world.advance()
    outcomes = {"step", "walk", "renew", "stop", "halt", "lapse", "wrong boot", "stale tick", "old seq"}
    outcomes |= {"not standing", "not walking", "overtaken", "lease too long", "lease over"}
    assert outcomes - set(+world.tally) == set()
