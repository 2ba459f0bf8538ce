import itertools
import time

from tests.support.mosquitto import PATIENCE_S

DEVICE = "left-ankle"


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.005)


class Commander:
    """Plays the runtime through a plain client."""

    def __init__(self, witness):
        self.witness = witness
        self._seq = itertools.count(1)

    def send(self, cmd, *, retain=False, **fields):
        """Echo a heartbeat sent after this call began, and return the command's seq."""
        echo = self.witness.wait_for("controller", after_s=time.monotonic() + 0.005).body
        command = {"session": "s", "seq": next(self._seq), "cmd": cmd, "side": "left", "speed": "low"}
        command |= {"lease_ms": 1000, "boot": echo["boot"], "tick_ms": echo["tick_ms"]} | fields
        self.witness.publish("command", command, retain=retain)
        return command["seq"]

    def order(self, cmd, **fields):
        """Send a command, and return the heartbeat that accepts it."""
        return self.witness.wait_for("controller", ack=self.send(cmd, **fields))
