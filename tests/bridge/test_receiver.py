import itertools
import statistics
import subprocess
import sys
import threading

import pytest

from tests.bridge.helpers import DEVICE, wait_until
from tests.support.mosquitto import PATIENCE_S, free_port
from volistep_bridge import BrokerError, Receiver, SettingError

pytestmark = pytest.mark.realtime

NAMES = ("step", "walk", "stop", "halt")


class Hardware:
    """Notes each call. Unless told otherwise, it stands at once after a stop or halt."""

    def __init__(self, url, *, settings=None, **behaviours):
        self.calls = []
        self._behaviours = {"stop": self.stand, "halt": self.stand} | behaviours
        settings = {"callback_timeout_s": PATIENCE_S} | (settings or {})
        self.receiver = Receiver(url, DEVICE, **{name: self._callback(name) for name in NAMES}, **settings)

    def stand(self):
        self.receiver.report_standing()

    def wait_for_calls(self, *calls):
        wait_until(lambda: len(self.calls) >= len(calls))
        assert self.calls == list(calls)

    def _callback(self, name):
        def callback(*arguments):
            self.calls.append(" ".join([name, *arguments]))
            self._behaviours.get(name, lambda: None)()

        return callback

    def __enter__(self):
        self.receiver.open()
        return self

    def __exit__(self, *_):
        self.receiver.close()


@pytest.fixture
def release():
    event = threading.Event()
    yield event
    event.set()


def fail():
    raise SystemExit("no motor")


def test_commands_become_calls_and_closing_halts(broker, commander):
    with Hardware(broker.url) as hardware:
        assert commander.order("step", side="right").body["state"] == "stepping"
        hardware.wait_for_calls("step right")
        hardware.stand()
        commander.order("walk")
        commander.order("walk", renew=True)
        commander.order("walk", renew=True, speed="high")
        hardware.wait_for_calls("step right", "walk low", "walk high")
    assert hardware.calls[3:] == ["halt"]
    commander.witness.wait_for("controller", state="standing", ack=4)


def test_heartbeats_come_each_100_ms_and_after_every_command(broker, witness):
    with Hardware(broker.url):
        wait_until(lambda: len(witness.on("controller")) > 6)
        ticks = [message.body["tick_ms"] for message in witness.on("controller")[1:]]
        for seq in range(10):
            witness.publish("command", {"session": "s", "seq": seq, "cmd": "stop"})
        witness.wait_for("controller", ack=9)
    assert statistics.median(b - a for a, b in itertools.pairwise(ticks)) == pytest.approx(100, abs=25)
    assert {message.body["ack"] for message in witness.on("controller", session="s")} == set(range(10))


def test_rule_6_a_retained_command_does_nothing(broker, commander):
    commander.witness.publish("command", {"session": "s", "seq": 99, "cmd": "stop"}, retain=True)
    commander.witness.wait_for("command")
    with Hardware(broker.url):
        commander.order("stop")
    assert not commander.witness.on("controller", ack=99)


def test_rule_1_the_lease_ends_with_the_broker_gone(broker, commander):
    with Hardware(broker.url) as hardware:
        commander.order("walk", lease_ms=400)
        broker.kill()
        hardware.wait_for_calls("walk low", "stop")
        assert hardware.receiver.reason == "the lease ran out"
        wait_until(lambda: not hardware.receiver.is_connected)


def test_rule_1_the_lease_ends_with_the_network_stuck(broker, commander, release, monkeypatch):
    with Hardware(broker.url) as hardware:
        commander.order("walk", lease_ms=400)
        monkeypatch.setattr(hardware.receiver._link, "publish", lambda *_: release.wait())
        commander.witness.publish("command", {"session": "s", "seq": 2, "cmd": "step", "side": "left"})
        hardware.wait_for_calls("walk low", "stop")
        release.set()


def test_rule_1_no_heartbeat_says_walking_past_the_lease_though_the_watchdog_is_late(
    broker, commander, monkeypatch
):
    monkeypatch.setattr(Receiver, "_watch", lambda _: None)
    with Hardware(broker.url) as hardware:
        commander.order("walk")
        hardware.wait_for_calls("walk low", "stop")
        commander.witness.wait_for("controller", state="standing", ack=1)
        assert hardware.receiver.reason == "the lease ran out"
    (walk,) = commander.witness.on("command")
    walking = commander.witness.on("controller", state="walking")
    assert max((beat.body["tick_ms"] - walk.body["tick_ms"]) % 2**32 for beat in walking) < 1000


def test_the_controllers_own_stop_and_fault(broker, commander):
    with Hardware(broker.url) as hardware:
        receiver = hardware.receiver
        commander.order("walk")
        hardware.wait_for_calls("walk low")
        receiver.request_stop()
        hardware.wait_for_calls("walk low", "stop")
        receiver.report_fault("too hot")
        receiver.report_fault("still hot")
        commander.send("walk")
        commander.witness.wait_for("controller", state="fault", refused="not standing")
        commander.order("halt")
        assert receiver.reason == "too hot"
        wait_until(receiver.clear_fault)
        assert commander.order("walk").body["state"] == "walking"


def test_a_callback_that_raises_leads_to_fault_and_halt(broker, commander, caplog):
    with Hardware(broker.url, walk=fail, halt=fail) as hardware:
        commander.send("walk")
        hardware.wait_for_calls("walk low", "halt")
        commander.witness.wait_for("controller", state="fault")
        assert hardware.receiver.reason == "walk() raised SystemExit('no motor')"
    wait_until(lambda: len(caplog.records) == 3)
    assert "Traceback" in caplog.text


def test_a_hung_callback_is_halted_beside_and_again_when_it_returns(broker, commander, release):
    with Hardware(broker.url, walk=release.wait, settings={"callback_timeout_s": 0.2}) as hardware:
        commander.send("walk")
        hardware.wait_for_calls("walk low", "halt")
        assert hardware.receiver.reason == "walk() did not return within 0.2 s"
        commander.witness.wait_for("controller", state="fault")
        assert not hardware.receiver.clear_fault()
        release.set()
        hardware.wait_for_calls("walk low", "halt", "halt")
        wait_until(hardware.receiver.clear_fault)


def test_a_hung_halt_is_not_piled_up_and_does_not_hold_up_closing(broker, commander, release):
    with Hardware(broker.url, halt=release.wait, settings={"callback_timeout_s": 0.1}) as hardware:
        commander.order("step")
        commander.order("halt")
        commander.witness.wait_for("controller", state="fault")
        commander.order("halt")
    assert hardware.calls == ["step left", "halt"]
    release.set()
    wait_until(hardware.receiver.clear_fault)
    assert hardware.calls == ["step left", "halt"]


def test_a_report_of_standing_cannot_answer_a_call_yet_to_be_made(broker, commander, release):
    with Hardware(broker.url, step=release.wait) as hardware:
        commander.order("step")
        commander.order("stop")
        hardware.stand()
        assert hardware.receiver.state == "stopping"
        commander.order("halt")
        release.set()
        hardware.wait_for_calls("step left", "halt")


def test_a_step_that_never_ends_is_a_fault(broker, commander):
    with Hardware(broker.url, settings={"standing_timeout_s": 0.2}) as hardware:
        commander.send("step")
        hardware.wait_for_calls("step left", "halt")
        assert (hardware.receiver.state, hardware.receiver.reason) == ("fault", "not standing after 0.2 s")


def test_it_halts_when_the_interpreter_exits(broker):
    code = f"""
from volistep_bridge import Receiver
Receiver({broker.url!r}, "d", step=id, walk=id, stop=list, halt=lambda: print("halted")).open()
raise RuntimeError
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "halted\n"


def test_run_ends_when_another_thread_closes(broker):
    hardware = Hardware(broker.url)
    runner = threading.Thread(target=hardware.receiver.run)
    runner.start()
    wait_until(lambda: hardware.receiver.is_connected)
    hardware.receiver.close()
    runner.join()
    assert hardware.calls == ["halt"]


def test_it_opens_once_even_if_that_fails():
    receiver = Hardware(f"mqtt://127.0.0.1:{free_port()}").receiver
    with pytest.raises(BrokerError):
        receiver.open(0.05)
    with pytest.raises(RuntimeError, match="Make a new one"):
        receiver.open()


async def never_awaited():
    pass


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"halt": None}, "halt is None"),
        ({"stop": never_awaited}, "not an async one"),
        ({"halt": lambda reason: None}, r"halt takes \(reason\), but will be called with no arguments"),
        ({"walk": lambda: None}, "called with the speed"),
        ({"callback_timeout_s": float("nan")}, "callback_timeout_s is nan"),
        ({"standing_timeout_s": 0}, "standing_timeout_s is 0"),
    ],
)
def test_bad_settings_are_refused_before_anything_moves(change, message):
    with pytest.raises(SettingError, match=message):
        Receiver("mqtt://127.0.0.1", DEVICE, **{"step": max, "walk": id, "stop": list, "halt": list} | change)
