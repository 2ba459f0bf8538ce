"""A runtime and an orthosis as real processes, each behind a relay of its own, on a real Mosquitto."""

import contextlib
import functools
import gc
import os
import re
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

from tests.support.command import volistep
from tests.support.mosquitto import PATIENCE_S, Mosquitto, Witness
from tests.support.relay import Relay
from tests.support.toy_model import toy_graph, toy_spec
from volistep_models._file import attach_spec

DEVICE = "leg"
MOTION = ("step", "walk")
# Wider than the default, so that a busy machine does not inject faults of its own.
BUDGET_MS = 150
ATTEMPTS = 3

_LAUNCHER = [sys.executable, "-P", str(Path(__file__).with_name("launcher.py"))]


@dataclass(frozen=True)
class Order:
    """What the receiver told the motors to do, by its process's clocks. Only `time_s` is shared with ours."""

    time_s: float
    name: str
    wall_s: float


@functools.cache
def brisk_model():
    """The toy model on a window of 0.4 s, which follows the wearer sooner."""
    spec = toy_spec()
    spec = replace(spec, windowing=replace(spec.windowing, window_samples=100))
    return attach_spec(toy_graph(spec.windowing.window_shape), spec)


def wait_until(condition, what):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.01)
    return result


class Bench:
    """The runtime starts with `--arm`, so every test also shows that the flag never arms it twice."""

    def __init__(self, folder, *run_options, environment=None):
        self.folder = folder
        self.orders = []
        self._run_options = run_options
        self._environment = os.environ | (environment or {})
        self._stack = contextlib.ExitStack()

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            self._stack = stack
            gc.disable()  # the relays run in this process, and a collection would stall them
            stack.callback(gc.enable)
            self.broker = stack.enter_context(Mosquitto(self.folder))
            self.witness = stack.enter_context(Witness(self.broker.port, DEVICE))
            self.runtime_relay = stack.enter_context(Relay(self.broker.port))
            self.controller_relay = stack.enter_context(Relay(self.broker.port))
            (self.folder / "brisk.onnx").write_bytes(brisk_model())
            self.start_controller()
            self.start_runtime("--arm")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, _kind, error, _traceback):
        self._stack.close()
        if error is not None:
            for log in self.folder.glob("*.log"):
                error.add_note(f"{log.name}:\n{log.read_text()}")

    def start_runtime(self, *options):
        words = ["run", self.folder / "brisk.onnx", "--source", "sim", "--budget-ms", BUDGET_MS]
        self.runtime = self._launch(self.runtime_relay, *words, *self._run_options, *options)

    def start_controller(self):
        self.controller = process = self._launch(self.controller_relay, "orthosis", "--stdin")

        def keep_orders():
            for time_s, name, wall_s in map(bytes.split, process.stdout):
                self.orders.append(Order(float(time_s), name.decode(), float(wall_s)))

        reader = threading.Thread(target=keep_orders, daemon=True)
        reader.start()
        self._stack.callback(reader.join)
        self._stack.callback(process.kill)

    def tell(self, process, word):
        process.stdin.write(f"{word}\n".encode())

    def operate(self, command, *options):
        return volistep(command, "--broker", self.broker.url, "--device", DEVICE, *options)

    def next(self, topic, **fields):
        return self.witness.wait_for(topic, after_s=time.monotonic(), **fields)

    def ordered(self, names, after_s):
        return [order for order in list(self.orders) if order.name in names and order.time_s > after_s]

    def wait_for_order(self, names, after_s):
        return wait_until(lambda: self.ordered(names, after_s), f"the motors to {' or '.join(names)}")[0]

    def wait_for_decisions(self, name, count):
        """Until `count` new decisions in a row are sure of the class `name`, and free of doubt."""
        began_s = time.monotonic()

        def has_run():
            last = [seen.body for seen in self.witness.on("decision", after_s=began_s)[-count:]]
            return len(last) == count and all(body[f"p_{name}"] > 0.9 and not body["doubt"] for body in last)

        wait_until(has_run, f"{count} decisions for {name}")

    def rest_then_imagine(self):
        self.tell(self.runtime, "rest")
        self.wait_for_decisions("idle", 1)
        self.tell(self.runtime, "imagine")

    def arm(self):
        """A late decision or heartbeat is a good reason to refuse, and a busy machine can cause one."""
        for _ in range(ATTEMPTS):
            result = self.operate("arm")
            if not re.search(r"\(late\)|no heartbeat|no decision|data too old", result.stderr):
                break
        assert result.returncode == 0, result.stderr
        return result.stdout

    def walk(self):
        """Return in the middle of a walk that has been renewed. A busy machine may cut a bout short."""
        self.witness.wait_for("status", state="armed")
        for _ in range(ATTEMPTS):
            if self.witness.on("status")[-1].body["state"] != "armed":
                self.arm()
            self.rest_then_imagine()
            imagined_s = time.monotonic()
            with contextlib.suppress(AssertionError):
                renewal = self.witness.wait_for("command", after_s=imagined_s, timeout_s=5, renew=True)
                self.witness.wait_for("controller", timeout_s=2, state="walking", ack=renewal.body["seq"])
                return
        raise AssertionError("it never walked")

    def _launch(self, relay, *words):
        log = self._stack.enter_context((self.folder / f"{words[0]}.log").open("ab"))
        process = subprocess.Popen(
            [*_LAUNCHER, *map(str, words), "--broker", relay.url, "--device", DEVICE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            bufsize=0,
            env=self._environment,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process
