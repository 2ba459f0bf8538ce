import itertools
import time

from tests.support.mosquitto import PATIENCE_S
from volistep_bridge._clock import now_ms
from volistep_bridge._protocol import ticks_between

DEVICE = "left-ankle"


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.005)


class Commander:
    """Plays the runtime through a plain client. `clock_ms` is the clock that the controller reads."""

    def __init__(self, witness, clock_ms=now_ms):
        self.witness = witness
        self._clock_ms = clock_ms
        self._seq = itertools.count(1)

    def send(self, cmd, *, retain=False, **fields):
        """Echo a heartbeat sent after this call began, and return the command's seq."""
        began_ms, heard_s = self._clock_ms(), time.monotonic()
        # One that arrives after now may still have been sent before, and its tick overtaken since.
        while ticks_between(began_ms, (heard := self._next_heartbeat(heard_s)).body["tick_ms"]) <= 5:
            heard_s = heard.time_s
        echo = heard.body
        command = {"session": "s", "seq": next(self._seq), "cmd": cmd, "side": "left", "speed": "low"}
        command |= {"lease_ms": 1000, "boot": echo["boot"], "tick_ms": echo["tick_ms"]} | fields
        self.witness.publish("command", command, retain=retain)
        return command["seq"]

    def _next_heartbeat(self, after_s):
        return self.witness.wait_for("controller", after_s=after_s)

    def order(self, cmd, **fields):
        """Send a command, and return the heartbeat that accepts it."""
        return self.witness.wait_for("controller", ack=self.send(cmd, **fields))
