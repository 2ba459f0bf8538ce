"""The bench with real processes. Nothing here depends on how long anything took."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support.command import volistep
from tests.support.mosquitto import PATIENCE_S, Witness
from tests.support.toy_model import toy_model
from volistep_bridge import Broker
from volistep_edge._bench import brokers, result
from volistep_edge._bench.child import Child
from volistep_edge._bench.job import Job
from volistep_edge._bench.paced import measure_paced
from volistep_edge._bench.planning import fingerprint, plan
from volistep_edge._bench.subscriber import Subscriber
from volistep_edge._bench.text import describe
from volistep_edge._errors import InputError, RunError
from volistep_models._file import attach_spec, parse_model, read_model, shipped_path


def children_of(pid):
    return {
        child for task in Path(f"/proc/{pid}/task").glob("*/children") for child in task.read_text().split()
    }


@pytest.fixture
def toy(tmp_path):
    def save(*arguments, **options):
        (tmp_path / "toy.onnx").write_bytes(toy_model(*arguments, **options).content)
        return str(tmp_path / "toy.onnx")

    return save


@pytest.mark.realtime
def test_a_short_run_measures_everything_and_leaves_nothing(toy, tmp_path, monkeypatch):
    monkeypatch.setattr(result, "STAGE_DECISIONS", 100)
    monkeypatch.setattr(result, "LAUNCHES", 2)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = children_of(os.getpid())
    done = volistep("bench", toy(), "--seconds", 1, "--budget-ms", 0.001, "--json")
    assert done.returncode == 0, done.stderr
    assert children_of(os.getpid()) <= before
    assert [path.name for path in tmp_path.iterdir()] == ["toy.onnx"]

    saved = json.loads(done.stdout)
    assert (saved["job"]["model"], saved["job"]["broker"]) == ("toy.onnx", "mosquitto")
    engine = saved["engines"]["onnxruntime"]
    assert engine["stages"]["inference"]["count"] == 100
    assert (engine["deadlines"]["due"], engine["deadlines"]["missed"], engine["within_budget"]) == (
        5,
        5,
        False,
    )
    assert 0 < engine["to_publish"]["max_ms"] < engine["to_subscriber"]["max_ms"]
    assert len(engine["cold_starts_s"]) == 2
    assert min(engine["cpu_percent"], engine["memory_mb"], engine["cold_start_s"]) > 0
    assert "OVER the 0.001 ms budget in 5 of 5" in describe(saved)
    (tmp_path / "a.json").write_text(done.stdout)
    compared = volistep("bench", "--compare", tmp_path / "a.json", Path(__file__).with_name("result.json"))
    assert "the models differ" in compared.stdout


@pytest.mark.realtime
def test_with_no_broker_the_runtime_still_runs_on_any_rate(toy, monkeypatch):
    monkeypatch.setattr(brokers, "_find_mosquitto", lambda: None)
    monkeypatch.setitem(sys.modules, "iotcore", None)
    with brokers.private_broker() as (broker, kind):
        run = measure_paced(Job(toy(500.0)), broker, 0.6)
    assert (kind, len(run.to_publish_ms)) == ("none", 3)
    assert 0 < run.to_publish_ms[0] < run.to_subscriber_ms[0]


@pytest.mark.realtime
def test_an_interrupted_run_leaves_no_process_and_no_retained_message(toy, broker):
    # A small number of decisions, so that the paced run soon begins.
    brief = (
        "import sys; from volistep_edge._bench import result; from volistep_edge._cli.main import main;"
        "result.STAGE_DECISIONS = result.LAUNCHES = 1; sys.exit(main())"
    )
    words = [sys.executable, "-c", brief, "bench", toy(), "--broker", broker.url]
    with Witness(broker.port, "+") as witness, subprocess.Popen(words, stdout=subprocess.PIPE) as bench:
        try:
            wait_until(lambda: any(it.topic.endswith("/status") for it in witness.seen))
            children = children_of(bench.pid)
        finally:
            bench.send_signal(signal.SIGINT)
        assert (bench.stdout.read(), bench.wait()) == (b"", 130)
    assert children
    assert not any(Path(f"/proc/{pid}").exists() for pid in children)
    (device,) = {it.topic.split("/")[2] for it in witness.seen}
    assert re.fullmatch("bench-[0-9a-f]{16}", device)
    with Witness(broker.port, device) as later:
        later.publish("marker", {})
        later.wait_for("marker")
        assert [it.topic for it in later.seen] == ["marker"]


def wait_until(condition):
    give_up_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < give_up_s
        time.sleep(0.02)


def test_a_mosquitto_that_fails_gives_way_to_the_embedded_broker(monkeypatch, caplog):
    monkeypatch.setattr(brokers, "_find_mosquitto", lambda: shutil.which("false"))
    with brokers.private_broker() as (broker, kind):
        socket.create_connection(("127.0.0.1", urlsplit(broker.url).port)).close()
    assert kind == "embedded"
    assert "did not start (it ended with status 1)" in caplog.text


def test_a_lost_broker_is_a_failure_and_no_verdict(broker, caplog):
    with Subscriber(Broker.from_url(broker.url)) as subscriber:
        subscriber.check()
        broker.kill()
        with pytest.raises(RunError, match="was lost during the run"):
            wait_until(subscriber.check)
    assert f"may still retain volistep/v1/{subscriber.device}/status" in caplog.text


def test_a_process_that_dies_is_reported_with_its_signal():
    before = children_of(os.getpid())
    with Child("The helper", "stand_in") as child:
        child.check()
        (pid,) = children_of(os.getpid()) - before
        os.kill(int(pid), signal.SIGKILL)
        with pytest.raises(RunError, match="The helper was killed by signal 9"):
            child.check(PATIENCE_S)


def test_what_the_measured_process_refuses_is_passed_on(toy):
    with pytest.raises(InputError, match="may not use a core 9999"):
        result.measure_stages(Job(toy(), cpu=[9999]))


@pytest.mark.parametrize(
    ("classes", "complaint"),
    [(("left", "right"), "has no idle class"), (("left_support", "right_support"), "is a phase decoder")],
)
def test_a_model_that_run_would_refuse_is_refused(toy, classes, complaint):
    done = volistep("bench", toy(classes=classes))
    assert done.returncode == 2
    assert complaint in done.stderr


def test_each_engine_gets_its_own_twin_of_the_model(tmp_path):
    def planned(model, engine=None):
        jobs, left_out = plan(Job(str(model), engine), read_model(model))
        return {job.engine: Path(job.model).name for job in jobs}, left_out

    assert planned("generic-unicorn") == (
        {"onnxruntime": "generic-unicorn", "ai-edge-litert": "generic-unicorn.tflite"},
        {},
    )
    assert planned("generic-unicorn", "onnxruntime") == ({"onnxruntime": "generic-unicorn"}, {})
    shutil.copy(shipped_path("generic-unicorn", "onnx"), tmp_path / "mine.onnx")
    shutil.copy(shipped_path("generic-central", "tflite"), tmp_path / "mine.tflite")
    jobs, left_out = planned(tmp_path / "mine.onnx")
    assert jobs == {"onnxruntime": "mine.onnx"}
    assert "needs the same model as mine.tflite" in left_out["ai-edge-litert"]
    with pytest.raises(InputError, match="ai-edge-litert cannot run the model"):
        planned(tmp_path / "mine.onnx", "ai-edge-litert")
    with pytest.raises(InputError, match="tflite-runtime is not installed"):
        planned("generic-unicorn", "tflite-runtime")


def test_a_model_with_no_engine_is_refused_though_its_twin_has_one(monkeypatch):
    monkeypatch.setitem(sys.modules, "ai_edge_litert", None)
    done = volistep("bench", "generic-unicorn.tflite")
    assert (done.returncode, "needs a TFLite engine" in done.stderr) == (2, True)


def test_the_fingerprint_is_of_what_the_file_stores():
    model = toy_model()
    other = replace(model.spec, rule=replace(model.spec.rule, start_count=9))
    assert fingerprint(parse_model(attach_spec(model.content, other), "other")) != fingerprint(model)
    # As when a later release, or --recentre, reads the same file otherwise.
    assert fingerprint(replace(model, spec=other)) == fingerprint(model)
