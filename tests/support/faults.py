"""Faults to inject in the middle of a walk, for the tests and for the benchmark.

Each takes a walking bench, does its harm, mends it, and returns how long the orthosis took to begin stopping.
`suffer` then checks that nothing moves until someone arms, and that arming works.
"""

import signal
import threading
import time
from pathlib import Path

import pytest

from tests.support.bench import ATTEMPTS, MOTION, Bench, wait_until

STOPPING = ("stop", "halt")
FAULTS = {}


def suffer(name, folder, *, delay_s=0.0):
    """Return the seconds to begin stopping. `delay_s` moves the fault within the 200 ms between renewals."""
    steps_the_clock = FAULTS[name] is wall_clock_stepped
    with Bench(folder, environment=_fake_wall_clock(folder) if steps_the_clock else None) as bench:
        (_walk_through_clock_steps if steps_the_clock else Bench.walk)(bench)
        time.sleep(delay_s)
        began_s = time.monotonic()
        assert bench.orders[-1].name == "walk", "the walk ended before the fault"
        stop_s = FAULTS[name](bench)

        bench.next("controller", state="standing")
        bench.rest_then_imagine()
        bench.wait_for_decisions("walk", 5)  # an armed runtime starts at the third
        assert bench.witness.on("status")[-1].body["state"] in ("fault", "disarmed"), "it is still armed"
        assert not bench.ordered(MOTION, began_s), "it moved before anyone armed it"

        assert bench.arm() == "leg: armed (armed by the operator)\n"
        bench.wait_for_decisions("walk", 1)
        assert not bench.ordered(MOTION, began_s), "it moved on intent that began before the arming"
        bench.walk()
        bench.wait_for_order(MOTION, began_s)
    return stop_s


def fault(scenario):
    FAULTS[scenario.__name__] = scenario
    return scenario


def _time_to_stop(bench, harm):
    harmed_s = time.monotonic()
    harm()
    return bench.wait_for_order(STOPPING, harmed_s).time_s - harmed_s


@fault
def runtime_killed(bench):
    stop_s = _time_to_stop(bench, bench.runtime.kill)
    bench.witness.wait_for("status", state="offline")
    bench.start_runtime()
    return stop_s


@fault
def runtime_frozen(bench):
    stop_s = _time_to_stop(bench, lambda: bench.runtime.send_signal(signal.SIGSTOP))
    bench.next("controller", state="standing")  # ready to take whatever the runtime wakes up with
    bench.runtime.send_signal(signal.SIGCONT)
    return stop_s


@fault
def broker_killed(bench):
    stop_s = _time_to_stop(bench, bench.broker.kill)
    bench.broker.start()
    return stop_s


def _stall(bench, relay, seconds):
    release = threading.Timer(seconds, relay.release)
    stop_s = _time_to_stop(bench, lambda: (relay.stall(), release.start()))
    release.join()
    return stop_s


@fault
def controller_link_stalled_4_s(bench):
    return _stall(bench, bench.controller_relay, 4)


@fault
def runtime_link_stalled_4_s(bench):
    return _stall(bench, bench.runtime_relay, 4)


@fault
def link_stalled_900_ms(bench):
    return _stall(bench, bench.controller_relay, 0.9)


@fault
def source_stalled(bench):
    stop_s = _time_to_stop(bench, lambda: bench.tell(bench.runtime, "stall"))
    bench.witness.wait_for("status", state="fault", reason="headset silent")
    bench.tell(bench.runtime, "flow")  # with all that piled up
    return stop_s


@fault
def inference_slowed(bench):
    stop_s = _time_to_stop(bench, lambda: bench.tell(bench.runtime, "slow"))
    bench.witness.wait_for("status", state="fault")
    bench.tell(bench.runtime, "quick")
    return stop_s


@fault
def controller_restarted(bench):
    boot = bench.witness.on("controller")[-1].body["boot"]
    stop_s = _time_to_stop(bench, lambda: bench.tell(bench.controller, "restart"))
    wait_until(lambda: bench.witness.on("controller")[-1].body["boot"] != boot, "a new boot")
    return stop_s


@fault
def controller_killed(bench):
    """A dead controller drives no motor, so this is the time until the runtime sends its halt."""
    killed_s = time.monotonic()
    bench.controller.kill()
    bench.start_controller()
    return bench.witness.wait_for("command", cmd="halt", after_s=killed_s).time_s - killed_s


@fault
def own_stop_pressed(bench):
    return _time_to_stop(bench, lambda: bench.tell(bench.controller, "stop"))


@fault
def wall_clock_stepped(bench):
    """The harm would be a lease that outlasts a step backwards, so this one comes as the runtime freezes."""
    began_s = time.monotonic()
    _step_wall_clock(bench.folder, -86_400)
    stop_s = runtime_frozen(bench)
    stop = bench.ordered(STOPPING, began_s)[0]
    assert stop.wall_s - time.time() == pytest.approx(-86_400, abs=60), "the clock was not stepped"
    return stop_s


def _walk_through_clock_steps(bench):
    """Neither end reads the wall clock. If one did, every attempt would fail, and not just an unlucky one."""
    for _ in range(ATTEMPTS):
        bench.walk()
        began_s = time.monotonic()
        for offset_s in (+86_400, 0):
            _step_wall_clock(bench.folder, offset_s)
            bench.wait_for_decisions("walk", 2)
        if not bench.ordered(STOPPING, began_s):
            return
    raise AssertionError("a step of the wall clock ends a walk")


def _disarm(bench):
    def disarm():
        assert bench.operate("disarm").returncode == 0

    return _time_to_stop(bench, disarm)


@fault
def retained_walk(bench):
    """The controller reconnects to a `walk` that has nothing wrong with it but that it was retained."""
    stop_s = _disarm(bench)
    bench.next("controller", state="standing")
    echo = bench.next("controller").body
    bench.controller_relay.stall()
    walk = {"session": "kept", "seq": 1, "cmd": "walk", "speed": "low", "lease_ms": 1000}
    bench.witness.publish("command", walk | {"boot": echo["boot"], "tick_ms": echo["tick_ms"]}, retain=True)
    kept_s = bench.witness.wait_for("command", session="kept").time_s
    bench.controller_relay.cut()  # and with it the live copy
    bench.controller_relay.release()
    wait_until(lambda: len(bench.witness.on("controller", after_s=kept_s)) > 3, "the controller's return")
    # Had it been judged at all, and only found stale, a heartbeat would say so.
    heartbeats = bench.witness.on("controller", after_s=kept_s)
    assert not any("refused" in seen.body for seen in heartbeats), "the retained walk was judged"
    return stop_s


@fault
def retained_arm(bench):
    """The runtime reconnects to an `arm` with its newest token."""
    stop_s = _disarm(bench)
    bench.next("controller", state="standing")
    token = bench.next("status").body["token"]
    bench.runtime_relay.stall()
    bench.witness.publish("operator", {"action": "arm", "token": token}, retain=True)
    kept_s = bench.witness.wait_for("operator", token=token).time_s
    bench.runtime_relay.cut()
    bench.runtime_relay.release()
    bench.witness.wait_for("status", after_s=kept_s, state="disarmed")
    bench.wait_for_decisions("walk", 2)
    statuses = bench.witness.on("status", after_s=kept_s)
    assert not any("token" in seen.body["reason"] for seen in statuses), "the retained arm was judged"
    return stop_s


@fault
def delayed_arm(bench):
    """One `arm` is overtaken by a disarm, and another outlives its token."""
    overtaken = bench.next("status").body["token"]
    stop_s = _disarm(bench)
    bench.next("controller", state="standing")
    bench.witness.publish("operator", {"action": "arm", "token": overtaken})
    refusal = bench.witness.wait_for(
        "status", reason="disarmed by the operator; cannot arm: the token is unknown, used or too old"
    )
    wait_until(lambda: time.monotonic() > refusal.time_s + 2, "the token to die")
    bench.witness.publish("operator", {"action": "arm", "token": refusal.body["token"]})
    return stop_s


def _fake_wall_clock(folder):
    """An environment whose wall clock follows a file. The machine's own clock is never touched."""
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    if library is None:
        pytest.skip("libfaketime is missing: install the Debian package libfaketime")
    _step_wall_clock(folder, 0)
    return {
        "LD_PRELOAD": str(library),
        "FAKETIME_TIMESTAMP_FILE": str(folder / "offset"),
        "FAKETIME_NO_CACHE": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",  # which would make timed waits spin
        "NO_FAKE_STAT": "1",
    }


def _step_wall_clock(folder, offset_s):
    draft = folder / "offset.new"
    draft.write_text(f"{offset_s:+}\n")
    draft.replace(folder / "offset")
