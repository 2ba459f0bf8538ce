"""`volistep bridge` on a real Mosquitto, over a pty to the C receiver or to a bare reader."""

import contextlib
import json
import os
import select
import signal
import time
import tty

import pytest

from tests.bridge.c.build import build_desktop_controller, desktop_controller
from tests.bridge.helpers import DEVICE, Commander
from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import PATIENCE_S, Witness
from volistep_edge._serial_bridge.lines import LineSplitter, decode_line, encode_line
from volistep_edge._serial_bridge.port import Port

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build_desktop_controller(tmp_path_factory.mktemp("desktop"))


@pytest.fixture
def witness(broker):
    with Witness(broker.port, DEVICE) as witness:
        yield witness


@pytest.fixture
def pty():
    """Our end's descriptor, and the name of the bridge's end."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    yield ours, os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


@contextlib.contextmanager
def bridge_on(broker, port, *options):
    words = ["bridge", "--broker", broker.url, "--device", DEVICE, "--port", port, *options]
    with volistep_process(*words) as process:
        await_log(process, "bridging")
        yield process


def await_log(process, words):
    assert any(words in line for line in iter(process.stderr.readline, ""))


def start_walk(witness):
    """A busy machine may make one stale."""
    commander = Commander(witness, lambda: time.monotonic_ns() // 1_000_000)
    commander.order("stop", session=str(time.monotonic()))
    for _ in range(20):
        sent_s = time.monotonic()
        commander.send("walk")
        with contextlib.suppress(AssertionError):
            return witness.wait_for("controller", state="walking", after_s=sent_s, timeout_s=1)
    pytest.fail("it never walked")


def lines_until_stop(descriptor):
    splitter, commands = LineSplitter(), []
    while not commands or commands[-1]["cmd"] != "stop":
        assert select.select([descriptor], [], [], PATIENCE_S)[0]
        commands += [json.loads(decode_line(line)) for line in splitter.feed(os.read(descriptor, 4096))]
    return commands


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_the_far_end_keeps_the_lease_without_the_bridge(broker, witness, program, tmp_path, fate):
    with (
        desktop_controller(program, tmp_path / "port") as board,
        bridge_on(broker, tmp_path / "port") as bridge,
    ):
        start_walk(witness)
        bridge.send_signal(fate)
        assert [board.stdout.readline(), board.stdout.readline()] == ["walk low\n", "stop\n"]


def test_it_survives_unplugging_and_halts_the_controller_on_leaving(broker, witness, program, tmp_path):
    port = tmp_path / "port"
    with desktop_controller(program, port) as first, bridge_on(broker, port, "--debug") as bridge:
        old_boot = start_walk(witness).body["boot"]
        # Out of the way first, since the next pty with this number may be another test's.
        port.unlink()
        first.kill()
        await_log(bridge, "waiting for it to come back")
        witness.publish("command", {"session": "meanwhile", "seq": 1, "cmd": "stop"})
        witness.wait_for("command", session="meanwhile")
        for _ in range(2):
            await_log(bridge, "Cannot open")
        with desktop_controller(program, port) as second:
            await_log(bridge, "is back")
            assert start_walk(witness).body["boot"] != old_boot
            assert witness.on("controller", session="meanwhile") == []
            bridge.terminate()
            assert bridge.wait(PATIENCE_S) == 0
            assert "halt\n" in iter(second.stdout.readline, "")


def test_only_live_commands_and_sound_lines_cross(broker, witness, pty):
    ours, name = pty
    witness.publish("command", {"cmd": "halt", "reason": "retained"}, retain=True)
    witness.wait_for("command")
    with bridge_on(broker, name):
        witness.publish("command", {"cmd": "halt", "reason": "x" * 512})
        witness.publish("command", {"cmd": "stop"})
        assert lines_until_stop(ours) == [{"cmd": "stop"}]
        damaged = encode_line(b'{"n":1}').replace(b":1", b":2")
        os.write(ours, b'booting\r\n{"n":0}\n' + damaged + b"\xff" * 900 + encode_line(b'{"n":3}'))
        witness.wait_for("controller", n=3)
        assert [message.body for message in witness.on("controller")] == [{"n": 3}]


def test_no_motion_is_left_for_a_controller_that_has_gone_quiet(broker, witness, pty):
    ours, name = pty
    with bridge_on(broker, name) as bridge:
        os.write(ours, encode_line(b"{}"))
        await_log(bridge, "no heartbeat on")
        for seq in range(100):
            witness.publish("command", {"cmd": "walk", "seq": seq})
        witness.publish("command", {"cmd": "stop"})
        assert lines_until_stop(ours) == [{"cmd": "stop"}]


def test_a_port_that_nobody_reads_neither_blocks_nor_spoils_the_next_line(pty):
    ours, name = pty
    port = Port(name, 4_000_000)
    for _ in range(200):  # more than a pty holds
        port.write(b"x" * 512)
    while select.select([ours], [], [], 0.05)[0]:
        os.read(ours, 4096)
    port.write(b'{"cmd":"stop"}')
    assert lines_until_stop(ours) == [{"cmd": "stop"}]
    port.close()


def test_a_port_that_cannot_be_used_is_explained(broker, pty, tmp_path):
    (tmp_path / "file").touch()
    taken = Port(pty[1], 115200)
    for options, words in [
        (["--port", tmp_path / "absent"], "Plug it in"),
        (["--port", tmp_path / "file"], "Check that it is a serial port"),
        (["--port", pty[1]], "Close the other program"),
        (["--port", pty[1], "--baud", "0"], "from 1200 to"),
    ]:
        result = volistep("bridge", "--broker", broker.url, "--device", DEVICE, *options)
        assert (result.returncode, words in result.stderr) == (2, True), result.stderr
    taken.close()
