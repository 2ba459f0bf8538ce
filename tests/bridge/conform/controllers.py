"""Controllers written from the protocol's text, sharing no code with ours, and a network in memory."""

import heapq
import itertools
import json
import math
import random
import time

import paho.mqtt.client as paho

from volistep_bridge._conform.wire import Message


class Controller:
    """Conforms, unless given a `flaw`. Its other settings are all choices that the protocol leaves open."""

    def __init__(self, flaw=None, **choices):
        self.flaw = flaw
        self.step_ms, self.stop_ms, self.halt_ms = 700, 700, 50
        self.first_tick_ms, self.tick_grain_ms, self.beat_ms = 2**32 - 9000, 1, 100
        self.halt_ends_in = "standing"
        self.caps_lease = self.gives_reasons = self.bars_from_standing = self.bars_by_echo = False
        assert choices.keys() <= vars(self).keys()
        vars(self).update(choices)
        self.boot, self.commands = "boot-1", []
        self.reset()

    def reset(self):
        self.state, self.ends_ms, self.then = "standing", math.inf, None
        self.named, self.refused, self.barrier_ms, self.due_ms, self.lapsed = {}, None, -math.inf, 0, False
        self.steps_owed = 0

    def keeps(self, duty):
        return self.flaw != duty

    def heartbeat(self, now_ms):
        ticks = now_ms * 1000 if self.flaw == "counts microseconds" else now_ms - now_ms % self.tick_grain_ms
        fields = {"boot": self.boot, "tick_ms": (self.first_tick_ms + ticks) % 2**32, "state": self.state}
        fields |= self.named if self.keeps("never acknowledges") else {}
        fields |= {"refused": self.refused} if self.refused and self.gives_reasons else {}
        if self.flaw == "invents a state" and self.state == "stopping":
            fields["state"] = "braking"
        if self.flaw == "sends its tick as text":
            fields["tick_ms"] = str(fields["tick_ms"])
        if self.flaw == "draws a boot each time":
            fields["boot"] = f"boot-{now_ms // 5000}"
        return json.dumps(fields | {"battery": 0.8}).encode()

    def poll(self, now_ms):
        """Returns a heartbeat if one is due."""
        self.advance(now_ms)
        if now_ms < self.due_ms:
            return None
        self.due_ms = now_ms + (self.beat_ms if self.keeps("beats slowly") else 200)
        is_blocked = self.flaw == "is silent in a step" and self.state == "stepping"
        return None if is_blocked else self.heartbeat(now_ms)

    def advance(self, now_ms):
        while now_ms >= self.ends_ms:
            if self.state == "walking":
                self.lapsed = True
                self.stop(self.ends_ms, bars=self.keeps("forgets a lapse"))
            elif self.steps_owed and self.state == "standing":
                self.steps_owed = 0
                self.begin("stepping", self.ends_ms + self.step_ms)
            else:
                self.barrier_ms = self.ends_ms if self.bars_from_standing else self.barrier_ms
                self.begin(self.then, self.ends_ms + 250 if self.steps_owed else math.inf)

    def begin(self, state, ends_ms, then="standing"):
        self.state, self.ends_ms, self.then = state, ends_ms, then

    def stop(self, now_ms, *, bars=True):
        self.barrier_ms = now_ms if bars else self.barrier_ms
        self.steps_owed = 0
        if self.state == "walking" or (self.state == "stepping" and self.keeps("steps on after a stop")):
            self.begin("stopping", now_ms + self.stop_ms)
        elif self.state == "fault" and self.flaw == "lets a stop clear a fault":
            self.begin("standing", math.inf)

    def halt(self, now_ms):
        self.barrier_ms, self.steps_owed = now_ms, 0
        if self.state == "stopping" and self.flaw == "finishes a stop despite a halt":
            return
        if self.state not in ("standing", "fault") and self.keeps("ignores halt"):
            self.begin("stopping", now_ms + self.halt_ms, self.halt_ends_in)

    def read(self, payload):
        if len(payload) > {"reads oversized": 9999, "has a small buffer": 256}.get(self.flaw, 512):
            return None
        try:
            fields = json.loads(payload)
        except ValueError:
            if self.flaw != "mends broken JSON" or not payload.startswith(b'{"'):
                return None
            fields = json.loads(payload.partition(b"}")[0] + b"}")
        if not isinstance(fields, dict) or (self.flaw == "rejects unknown fields" and "note" in fields):
            return None
        if self.flaw == "matches a prefix" and str(fields.get("cmd")).startswith("walk"):
            fields["cmd"] = "walk"
        is_known = fields.get("cmd") in ("step", "walk", "stop", "halt")
        has_speed = fields.get("speed", "low") in ("low", "medium", "high") or self.flaw == "takes any speed"
        return fields if is_known and has_speed else None

    def receive(self, payload, now_ms, retained=False):
        """Returns the answering heartbeat, if any."""
        self.advance(now_ms)
        fields = None if retained and self.keeps("obeys retained") else self.read(payload)
        if fields is None:
            if self.flaw == "stops on junk" and payload == b"null":
                self.stop(now_ms)
            return None
        self.commands.append(fields)
        is_own = fields["session"] == self.named.get("session")
        is_old = is_own and fields["seq"] <= self.named["ack"]
        if fields["cmd"] in ("stop", "halt"):
            self.refused = self.take_stop(fields, now_ms, is_own, is_old)
        else:
            self.refused = self.take_motion(fields, now_ms, is_own, is_old)
        if not self.refused and not (is_old and self.keeps("lowers ack")):
            self.named = {"session": fields["session"], "ack": fields["seq"]}
        self.advance(now_ms)
        return self.heartbeat(now_ms) if self.keeps("answers late") else None

    def take_stop(self, fields, now_ms, is_own, is_old):
        is_walking = self.state == "walking"
        if is_walking and {
            "ignores stop": fields["cmd"] == "stop",
            "ignores an old stop": is_old,
            "ignores a foreign stop": not is_own,
            "checks a stop's boot": fields.get("boot", self.boot) != self.boot,
        }.get(self.flaw):
            return "no"
        if fields["cmd"] == "halt":
            self.halt(now_ms)
        else:
            self.stop(now_ms, bars=self.keeps("forgets a stop"))
        return None

    def take_motion(self, fields, now_ms, is_own, is_old):
        kind = "renew" if fields.get("renew") else fields["cmd"]
        tick_ms = fields.get("tick_ms")
        age_ms = 0 if tick_ms is None else (self.first_tick_ms + now_ms - tick_ms + 2**31) % 2**32 - 2**31
        lease_ms = fields.get("lease_ms", 0)
        is_allowed = self.state == ("walking" if kind == "renew" else "standing")
        is_allowed |= self.flaw == f"takes {kind} while {self.state}"
        is_allowed |= self.flaw == "takes a late renewal" and self.lapsed and self.state == "standing"
        objections = {
            "ignores boot": fields.get("boot") != self.boot,
            "needs no tick": tick_ms is None,
            "takes future ticks": age_ms < 0,
            "takes stale ticks": age_ms > (700 if self.flaw == "allows 700 ms" else 500),
            "ignores seq": is_old
            and not (self.flaw == "takes an equal seq" and fields["seq"] == self.named["ack"]),
            "has no states": not is_allowed,
            "takes a foreign renewal": kind == "renew" and not is_own,
            "has no barrier": now_ms - age_ms <= self.barrier_ms,
            "takes a long lease": lease_ms > 1000 and not self.caps_lease,
        }
        if self.flaw == "checks no renewal" and kind == "renew":
            del objections["ignores boot"], objections["takes stale ticks"]
        objections["is picky"] = {
            "never moves": True,
            "has one speed": fields.get("speed", "low") != "low",
            "counts across sessions": fields["seq"] <= self.named.get("ack", 0),
        }.get(self.flaw)
        refused = next((why for why, holds in objections.items() if holds and self.keeps(why)), None)
        if refused is None:
            self.move(kind, now_ms, age_ms, min(lease_ms, 1000) if self.caps_lease else lease_ms)
        return refused

    def move(self, kind, now_ms, age_ms, lease_ms):
        self.lapsed = False
        if kind == "step":
            if self.keeps("forgets a step"):
                self.barrier_ms = now_ms - age_ms if self.bars_by_echo else now_ms
            self.steps_owed = int(self.flaw == "steps twice")
            self.begin("stepping", now_ms + self.step_ms if self.keeps("never ends a step") else math.inf)
            return
        ends_ms = {
            "has no lease": math.inf,
            "leases from arrival": now_ms + lease_ms,
            "always leases 1 s": now_ms - age_ms + 1000,
            "ignores renewals": self.ends_ms if kind == "renew" else now_ms - age_ms + lease_ms,
        }.get(self.flaw, now_ms - age_ms + lease_ms)
        self.begin("walking", ends_ms)


class MemoryWire:
    """Delivers in order, as TCP does, after a delay. Time passes only while the test waits."""

    def __init__(self, controller, *, delay_ms=2, jitter_ms=0, seed=0):
        self.controller, self.retained, self.is_up = controller, None, True
        self.stalled_until_ms = 0
        self._now_ms, self._events, self._order = 0, [], itertools.count()
        self._delay_ms, self._jitter_ms, self._random = delay_ms, jitter_ms, random.Random(seed)
        self._last_ms = {"up": 0, "down": 0}
        self.at(0, self._poll)

    def at(self, time_ms, happen):
        """`happen` may return a message for the tester."""
        heapq.heappush(self._events, (time_ms, next(self._order), happen))

    def say(self, time_ms, topic, fields, *, retained=False):
        self.at(time_ms, lambda: Message(topic, json.dumps(fields).encode(), retained, time_ms))

    def now_ms(self):
        return self._now_ms

    def send(self, payload, *, retain=False):
        if self.is_up:
            self.retained = (payload or None) if retain else self.retained
            self._carry("down", lambda: self._beat(self.controller.receive(payload, self._now_ms)))
        return self.is_up

    def receive(self, timeout_ms):
        deadline_ms = self._now_ms + timeout_ms
        while self._events[0][0] <= deadline_ms:
            self._now_ms, _, happen = heapq.heappop(self._events)
            if isinstance(message := happen(), Message):
                return message
        self._now_ms = deadline_ms
        return None

    def _carry(self, way, happen):
        arrival_ms = self._now_ms + self._delay_ms + self._random.randint(0, self._jitter_ms)
        self._last_ms[way] = max(self._last_ms[way], arrival_ms, self.stalled_until_ms)
        self.at(self._last_ms[way], happen)

    def _beat(self, payload):
        if payload is not None and self.is_up:
            self._carry("up", lambda: Message("controller", payload, False, self._now_ms))

    def _poll(self):
        self._beat(self.controller.poll(self._now_ms))
        self.at(self.controller.due_ms, self._poll)


def serve(controller, port, device, is_over):
    """Put a controller on a real broker until the event is set."""

    def publish(payload):
        if payload is not None:
            client.publish(f"volistep/v1/{device}/controller", payload)

    def now_ms():
        return int(1000 * time.monotonic())

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, got: publish(controller.receive(got.payload, now_ms(), got.retain))
    client.connect("127.0.0.1", port)
    client.subscribe(f"volistep/v1/{device}/command")
    while not is_over.is_set():
        client.loop(max(1, controller.due_ms - now_ms()) / 1000)
        publish(controller.poll(now_ms()))
    client.disconnect()
