"""`volistep run` as a process, on a real broker."""

import contextlib
import os
import signal

import pytest

from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import Witness, free_port
from tests.support.toy_model import toy_model

pytestmark = pytest.mark.realtime


@pytest.fixture
def link(broker):
    return ["--broker", broker.url, "--device", "leg"]


@pytest.fixture
def witness(broker, link):
    with Witness(broker.port, "leg") as witness, volistep_process("orthosis", *link):
        witness.wait_for("controller", state="standing")
        yield witness


def test_switch_mode_takes_one_step_for_each_imagery(toy, link, witness):
    with volistep_process(*toy(9, [(2, 4), (6, 8)]), *link, "--arm", "--mode", "switch") as run:
        assert run.wait(60) == 0
    assert [message.body["side"] for message in witness.on("command", cmd="step")] == ["left", "right"]
    assert witness.on("controller", state="stepping")
    assert not witness.on("command", cmd="walk")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_halts_the_orthosis_and_leaves_offline_behind(toy, broker, link, witness, number):
    with volistep_process(*toy(30, [(2, 30)]), *link, "--arm") as run:
        walking_s = witness.wait_for("controller", state="walking").time_s
        run.send_signal(number)
        assert run.wait(60) == 0
        assert "command halt runtime stopped" in run.stderr.read()
    halt = witness.wait_for("command", cmd="halt")
    witness.wait_for("controller", after_s=walking_s, ack=halt.body["seq"])
    with Witness(broker.port, "leg") as latecomer:
        assert latecomer.wait_for("status").body["state"] == "offline"


def test_the_last_will_says_offline(toy, link, witness):
    with volistep_process(*toy(30), *link) as run:
        session = witness.wait_for("status", state="disarmed").body["session"]
        run.kill()
    witness.wait_for("status", state="offline", session=session)


def test_a_budget_that_cannot_be_met_never_moves_the_orthosis(toy, link, witness):
    with volistep_process(*toy(5, [(2, 5)]), *link, "--arm", "--budget-ms", "0.001") as run:
        assert run.wait(60) == 0
    assert {message.body["doubt"] for message in witness.on("decision")} == {"late"}
    assert {message.body["cmd"] for message in witness.on("command")} == {"halt"}
    assert "cannot arm: latency budget missed" in witness.on("status", state="disarmed")[-1].body["reason"]


def test_a_second_runtime_leaves_without_disturbing_the_first(toy, link, witness):
    words = [*toy(30, [(2, 30)]), *link, "--arm"]
    with volistep_process(*words):
        walking = witness.wait_for("controller", state="walking")
        with volistep_process(*words) as second:
            assert second.wait(60) == 1
            assert "Another runtime is already running for the device leg" in second.stderr.read()
        witness.wait_for("command", after_s=witness.seen[-1].time_s + 0.5, renew=True)
        assert {m.body["session"] for m in witness.seen if "session" in m.body} == {walking.body["session"]}
        assert {m.body["state"] for m in witness.on("status", after_s=walking.time_s)} == {"armed"}


def test_a_dead_runtimes_status_does_not_keep_it_out(toy, link, witness):
    witness.publish("status", {"session": "dead0001", "state": "armed"}, retain=True)
    stale_s = witness.wait_for("status", session="dead0001").time_s
    with volistep_process(*toy(3), *link) as run:
        assert run.wait(60) == 0
    assert witness.wait_for("status", state="disarmed").time_s > stale_s + 2


def test_a_terminal_shows_a_live_line(toy, link, witness):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()

    def take_the_terminal():
        os.login_tty(terminal)

    shown = b""
    options = {"stdout": None, "stderr": None, "preexec_fn": take_the_terminal}
    with volistep_process(*toy(4, [(2, 4)]), *link, "--arm", **options):
        os.close(terminal)
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert b"signal good      intent [##########] 100%  armed    walk   latency" in shown


def test_a_log_that_nobody_reads_does_not_delay_commands(toy, link, witness):
    unread, full = os.pipe()
    os.set_blocking(full, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(full, b"x")
    os.set_blocking(full, True)
    with volistep_process(*toy(5, [(2, 5)]), *link, "--arm", stderr=full) as run:
        assert run.wait(60) == 0
    assert len(witness.on("command", renew=True)) >= 5
    os.close(unread)
    os.close(full)


def test_a_broker_that_is_down_is_a_failure_while_running(toy):
    url = f"mqtt://127.0.0.1:{free_port()}"
    result = volistep(*toy(3), "--broker", url, "--device", "leg")
    assert result.returncode == 1
    assert url in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--source", "radio"], "is not a source"),
        (["--source", "replay:gone.edf"], "gone.edf"),
        (["--device", "a/b"], "cannot be part of a topic"),
        (["--broker", "http://127.0.0.1"], "not a broker's URL"),
        (["--budget-ms", "nan"], "'nan' is not a number from"),
        (["--longest-bout-s", "0"], "'0' is not a number from 1 to"),
    ],
)
def test_bad_input_is_refused_before_anything_is_published(toy, link, options, complaint):
    result = volistep(*toy(3), *link, *options)
    assert result.returncode == 2
    assert complaint in result.stderr
    assert result.stderr.count("\n") == 1


def test_a_model_without_idle_is_refused(toy, link):
    words = toy(3)
    words[1].write_bytes(toy_model(classes=("left", "right")).content)
    result = volistep(*words, *link)
    assert result.returncode == 2
    assert "has no idle class" in result.stderr
