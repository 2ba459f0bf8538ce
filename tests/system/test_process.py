"""What `run` does to its own process, and what it leaves alone."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import Mosquitto, Witness

RUN = "run generic-unicorn --source sim --device ankle --controller optional".split()  # noqa: SIM905
NOWHERE = ["--broker", "mqtt://127.0.0.1:1"]  # never reached: the options are refused first


def may_take_priority():
    script = "import os; os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(2))"
    return subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.realtime
def test_every_thread_is_pinned_and_raised_and_one_above_the_rest(tmp_path):
    core = max(os.sched_getaffinity(0))
    options = ["--cpu", core, *(["--realtime-priority", 2] if may_take_priority() else [])]
    with (
        Mosquitto(tmp_path) as broker,
        Witness(broker.port, "ankle") as witness,
        volistep_process(*RUN, "--broker", broker.url, *options) as run,
    ):
        witness.wait_for("decision")
        threads = [int(task.name) for task in Path(f"/proc/{run.pid}/task").iterdir()]
        assert len(threads) >= 4
        assert all(os.sched_getaffinity(thread) == {core} for thread in threads)
        policy = os.SCHED_RR if len(options) > 2 else os.SCHED_OTHER
        assert {os.sched_getscheduler(thread) for thread in threads} == {policy}
        *others, highest = sorted(os.sched_getparam(thread).sched_priority for thread in threads)
        assert (set(others), highest) == (({1}, 2) if policy == os.SCHED_RR else ({0}, 0))


def test_a_priority_that_is_denied_gets_its_remedy(monkeypatch):
    def deny(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", deny)
    result = volistep(*RUN, *NOWHERE, "--realtime-priority", 20)
    assert result.returncode == 2
    assert "LimitRTPRIO=20" in result.stderr


@pytest.mark.parametrize(
    ("option", "value", "complaint"),
    [
        ("--cpu", "99999", "may not use a core 99999"),
        ("--cpu", "2-3", "such as 2,3"),
        ("--realtime-priority", "50", "from 2 to 49"),
        ("--realtime-priority", "1", "from 2 to 49"),
    ],
)
def test_bad_scheduling_is_refused(option, value, complaint):
    result = volistep(*RUN, *NOWHERE, option, value)
    assert result.returncode == 2
    assert complaint in result.stderr


def test_decoding_leaves_nothing_for_the_collector_and_holds_no_more_memory():
    script = """
import gc, sys
from volistep_edge._runtime.process import starting_up
with starting_up():
    from volistep_edge._control.supervisor import RunSettings, Supervisor
    from volistep_edge._decoding.chain import Chain
    from volistep_edge._sources.filling import GapFiller
    from volistep_edge._sources.reception import Conversation, Reception
    from volistep_edge._simulation.headsets.streams import SimulatedUnicorn
    from volistep_edge._simulation.headsets.wearing import greet
    from volistep_edge._simulation.wearer import simulate_recording
    from volistep_models._file import read_model
    model, headset = read_model("generic-unicorn"), SimulatedUnicorn()
    greet(headset)
    rows = simulate_recording(trials=8, seed=1).counts.tolist()
    sent = [headset.measure(rows[at : at + 10]) for at in range(0, 15000, 10)]
    packets = [b"".join(data for _, data in pieces) for pieces in sent]
    conversation, filler = Conversation(Reception(), headset.driver(), {}), GapFiller(250.0)
    chain = Chain(model, conversation.driver.info, where="test")
    settings = RunSettings(arm=True, controller_optional=True)
    supervisor = Supervisor(model.spec.classes, model.spec.rule, settings, lambda *_: None)
    supervisor.on_link(0.0, up=True)
assert gc.isenabled() and len(gc.get_objects()) < 100
gc.set_debug(gc.DEBUG_SAVEALL)
decisions = 0
for number, packet in enumerate(packets):
    now_s = number * 0.04
    if number == 1000:
        blocks_then = sys.getallocatedblocks()
    for stretch in conversation.receive(packet, "", now_s):
        for block in filler.blocks(stretch):
            supervisor.on_data(now_s, 0.0, now_s)
            for decision in chain.feed(block.counts):
                supervisor.on_decision(decision, now_s)
                supervisor.on_published(decision, now_s)
                decisions += 1
grown = sys.getallocatedblocks() - blocks_then
print(decisions, gc.collect(), grown)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stderr == ""
    decisions, garbage, grown = map(int, result.stdout.split())
    assert decisions > 280
    assert garbage == 0
    assert grown < 50  # in 500 packets and 100 decisions
