"""`volistep conform` on a real Mosquitto."""

import contextlib
import os
import signal
import subprocess
import threading
import time

import pytest

from tests.bridge.c.build import build_desktop_controller, desktop_controller
from tests.bridge.conform.controllers import Controller, serve
from tests.bridge.helpers import DEVICE
from tests.support.command import volistep_process
from tests.support.mosquitto import PATIENCE_S, Witness

pytestmark = pytest.mark.realtime


def start(command, broker, *words, device=DEVICE, stdin=subprocess.DEVNULL):
    return volistep_process(command, "--broker", broker.url, "--device", device, *words, stdin=stdin)


@contextlib.contextmanager
def serving(controller, broker, device=DEVICE):
    is_over = threading.Event()
    thread = threading.Thread(target=serve, args=(controller, broker.port, device, is_over))
    thread.start()
    try:
        yield controller
    finally:
        is_over.set()
        thread.join()


def test_it_passes_our_two_receivers_and_fails_two_flawed_ones(broker, tmp_path):
    """Side by side, since each takes most of a minute."""
    program, port = build_desktop_controller(tmp_path), tmp_path / "port"
    verdicts = {
        "simulated": (0, "It conforms"),
        "serial": (0, "It conforms"),
        "leases from arrival": (1, "It does not conform. Broken: rule 1."),
        "takes stale ticks": (1, "It does not conform. Broken: rule 4."),
    }
    with contextlib.ExitStack() as stack:
        stack.enter_context(start("orthosis", broker, device="simulated"))
        stack.enter_context(desktop_controller(program, port))
        stack.enter_context(start("bridge", broker, "--port", port, device="serial"))
        for flaw in list(verdicts)[2:]:
            stack.enter_context(serving(Controller(flaw, step_ms=150, stop_ms=50), broker, flaw))
        for device in verdicts:
            with Witness(broker.port, device) as witness:
                witness.wait_for("controller")
        runs = {
            name: stack.enter_context(start("conform", broker, "--yes", device=name)) for name in verdicts
        }
        for device, (status, verdict) in verdicts.items():
            report, log = runs[device].communicate()
            assert (runs[device].returncode, verdict in report) == (status, True), report or log
            assert f"{device} will move" in log


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "terminated"])
def test_interrupted_mid_walk_it_halts_and_leaves_nothing_retained(broker, witness, ending):
    witness.publish("command", {"session": "old", "seq": 1, "cmd": "stop"}, retain=True)
    ours, terminal = os.openpty()
    with serving(Controller(), broker) as controller, start("conform", broker, stdin=terminal) as process:
        os.write(ours, b"y\n")
        witness.wait_for("controller", state="walking")
        process.send_signal(ending)
        report, log = process.communicate()
    os.close(ours)
    os.close(terminal)
    assert (process.returncode, "Go ahead?" in log) == (130, True)
    assert "The controller was halted, and reports standing." in report
    assert (controller.commands[-1]["cmd"], controller.state) == ("halt", "standing")
    with Witness(broker.port, DEVICE) as newcomer:
        newcomer.publish("operator", {})
        newcomer.wait_for("operator")
        assert newcomer.on("command") == []


def test_without_a_yes_it_sends_nothing(broker, witness):
    ours, terminal = os.openpty()
    os.write(ours, b"\n")
    for stdin, words in [(subprocess.DEVNULL, "Give --yes"), (terminal, "The answer was not yes")]:
        with start("conform", broker, stdin=stdin) as process:
            report, log = process.communicate()
        assert (process.returncode, report, "will move" in log, words in log) == (2, "", True, True)
    os.close(ours)
    os.close(terminal)
    assert witness.seen == []


def test_it_leaves_a_live_runtimes_device_alone(broker, witness):
    with serving(Controller(), broker), start("conform", broker, "--yes") as process:
        deadline_s = time.monotonic() + PATIENCE_S
        while process.poll() is None and time.monotonic() < deadline_s:
            witness.publish("status", {"session": "r", "state": "disarmed"}, retain=True)
            time.sleep(0.1)
        log = process.communicate()[1]
    assert (process.returncode, "a runtime is using this device" in log) == (1, True)
    assert witness.on("command") == []
