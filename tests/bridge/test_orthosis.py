import contextlib
import os
import pty
import select
import signal
import subprocess
import time

import pytest

from tests.bridge.helpers import DEVICE, wait_until
from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import PATIENCE_S, free_port
from volistep_bridge import _orthosis
from volistep_bridge._clock import now_ms
from volistep_bridge._orthosis import SimulatedOrthosis

pytestmark = pytest.mark.realtime


def quick_ms():
    return 10 * now_ms()


def orthosis_process(broker, *words, **options):
    options = {"stdin": subprocess.DEVNULL} | options
    return volistep_process("orthosis", "--broker", broker.url, "--device", DEVICE, *words, **options)


def wait_for_state(orthosis, state):
    wait_until(lambda: orthosis.snapshot().state == state)


def test_it_steps_walks_and_stops_at_its_own_button(broker, commander):
    with SimulatedOrthosis(broker.url, DEVICE, clock_ms=quick_ms) as orthosis:
        commander.order("step", side="right")
        wait_for_state(orthosis, "standing")
        commander.order("walk")
        wait_until(lambda: orthosis.snapshot().steps > 2)
        orthosis.inject("stop")
        wait_for_state(orthosis, "standing")
        steps = orthosis.snapshot().steps
    assert orthosis.news() == [
        "stepping: right",
        "standing (steps so far: 1)",
        "walking: low speed",
        "injected: stop",
        "stopping: the controller's own stop",
        f"standing (steps so far: {steps})",
    ]


@pytest.mark.parametrize(
    ("word", "reason"),
    [
        ("fault", "injected hardware fault"),
        ("crash", "step() raised RuntimeError('injected crash')"),
        ("hang", "step() did not return within 0.25 s"),
        ("jam", "not standing after 0.3 s"),
    ],
)
def test_each_injected_fault_ends_at_rest_and_can_be_cleared(broker, commander, monkeypatch, word, reason):
    monkeypatch.setattr(_orthosis, "_HANG_S", 0.5)
    monkeypatch.setattr(_orthosis, "_STANDING_TIMEOUT_S", 0.3 if word == "jam" else PATIENCE_S)
    with SimulatedOrthosis(broker.url, DEVICE, clock_ms=quick_ms) as orthosis:
        orthosis.inject(word)
        commander.send("step")
        wait_for_state(orthosis, "fault")
        assert orthosis.snapshot().reason == reason
        wait_until(lambda: orthosis.inject("clear") or orthosis.snapshot().state == "standing")
        assert (orthosis.snapshot().pose.phase, orthosis.snapshot().steps) == ("standing", 0)


def test_a_restart_brings_a_new_boot(broker, commander):
    with SimulatedOrthosis(broker.url, DEVICE, clock_ms=quick_ms) as orthosis:
        old_boot = commander.order("walk").body["boot"]
        orthosis.inject("restart")
        commander.send("walk", boot=old_boot)
        assert commander.witness.wait_for("controller", refused="wrong boot").body["state"] == "standing"


def test_on_a_pipe_it_logs_plain_lines_and_takes_words_and_options(broker, commander):
    with orthosis_process(
        broker, "--stdin", "--inject", "fault@motion+0.1", stdin=subprocess.PIPE
    ) as process:
        commander.order("walk")
        fault = commander.witness.wait_for("controller", state="fault")
        time.sleep(0.15)  # the halt's own length
        process.stdin.write("\ufeffdance\r\nCLEAR\n")
        process.stdin.flush()
        commander.witness.wait_for("controller", state="standing", after_s=fault.time_s)
        process.terminate()
        output, log = process.communicate()
    assert (process.returncode, output) == (0, "")
    assert "walking: low speed\n" in log
    assert "fault: injected hardware fault\n" in log
    assert "does not know 'dance'. Choose from stop" in log
    assert "\x1b" not in log


def test_a_full_pipe_delays_neither_commands_nor_the_exit(broker, commander):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writer, b"x" * 4096)
    os.set_blocking(writer, True)
    with orthosis_process(broker, stderr=writer) as process:
        walking = commander.order("walk")
        process.send_signal(signal.SIGINT)
        commander.witness.wait_for("controller", state="standing", after_s=walking.time_s)
        assert process.wait(PATIENCE_S) == 0
    os.close(reader)
    os.close(writer)


def test_a_terminal_shows_a_live_line_and_takes_words(broker, commander):
    screen, terminal = pty.openpty()
    shown = bytearray()

    def shows(text):
        while select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 4096))
        return text.encode() in shown

    def take_terminal(name=os.ttyname(terminal)):  # noqa: B008
        os.close(os.open(name, os.O_RDWR))

    options = {"stdin": terminal, "stderr": terminal, "start_new_session": True, "preexec_fn": take_terminal}
    with orthosis_process(broker, **options) as process:
        commander.order("walk")
        wait_until(lambda: shows("walking   L ["))
        os.write(screen, b"fault\n")
        commander.witness.wait_for("controller", state="fault")
        os.write(screen, b"\x03")
        assert process.wait(PATIENCE_S) == 0
    os.close(screen)
    os.close(terminal)


def test_a_broker_that_is_down_is_exit_1(monkeypatch):
    monkeypatch.setattr(_orthosis, "_BROKER_PATIENCE_S", 0.2)
    url = f"mqtt://127.0.0.1:{free_port()}"
    result = volistep("orthosis", "--broker", url, "--device", DEVICE)
    assert result.returncode == 1
    assert f"broker at {url}" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--device", "a/b"], "holds '/'"),
        (["--broker", "localhost"], "mqtt://HOST:PORT"),
        (["--inject", "fault"], "WORD@SECONDS"),
        (["--inject", "dance@1"], "a word from stop"),
    ],
)
def test_bad_options_are_exit_2(words, message):
    result = volistep("orthosis", "--broker", f"mqtt://127.0.0.1:{free_port()}", "--device", DEVICE, *words)
    assert result.returncode == 2
    assert message in result.stderr
