"""From the simulated wearer's change of pace to the `speed` that a real broker carries."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import Witness
from tests.support.paced import CLEAR, trained
from tests.support.toy_model import toy_graph, toy_model, toy_recording
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.writing import write_recording
from volistep_edge._simulation.walking import WalkingWearer
from volistep_edge._stream import StreamInfo
from volistep_models._file import attach_spec

pytestmark = pytest.mark.realtime

# Seconds at each pace. The first change comes before the imagery, and the third would leave the range.
PACES = ((2.5, 1.2), (4.5, 1.75), (3.5, 2.2), (3.5, 2.625), (3.5, 1.75))
IMAGERY_S = (4.5, 18)


def write_walk(folder):
    """The toy model reads its own signal, on two electrodes that the pace model does not use."""
    walker, pieces = WalkingWearer(seed=7, strengths=CLEAR), []
    for seconds, walker.pace_hz in PACES:
        pieces.append(walker.read(round(seconds * 250)))
    counts, moved_g = map(np.vstack, zip(*pieces, strict=True))
    toy = toy_recording(len(counts) / 250, [IMAGERY_S])
    info = StreamInfo.from_converter(
        (*walker.info.channels, "C1", "C2"),
        250.0,
        microvolts_per_count=walker.info.microvolts_per_count[0],
        bits=24,
        has_accelerometer=True,
    )
    write_recording(
        Recording("", info, np.hstack([counts, toy.counts]), toy.gaps, (), moved_g), folder / "w.bdf"
    )
    model = toy_model()
    spec = replace(model.spec, windowing=replace(model.spec.windowing, channels=("C1", "C2")))
    (folder / "toy.onnx").write_bytes(attach_spec(toy_graph(spec.windowing.window_shape), spec))
    (folder / "pace.onnx").write_bytes(trained().content)


def test_the_speed_moves_one_level_at_a_time_within_the_range_and_only_during_a_walk(broker, tmp_path):
    write_walk(tmp_path)
    link = ["--broker", broker.url, "--device", "leg"]
    words = ["toy.onnx", "--source", "replay:w.bdf", "--pace-model", "pace.onnx", "--fastest-speed", "medium"]
    with Witness(broker.port, "leg") as witness, volistep_process("orthosis", *link):
        witness.wait_for("controller", state="standing")
        with volistep_process("run", *words, *link, "--arm", "--budget-ms", "400", cwd=tmp_path) as run:
            assert run.wait(90) == 0
            assert "speed medium" in run.stderr.read()
        walks = [message.body for message in witness.on("command", cmd="walk")]
        assert [speed for speed, _ in itertools.groupby(w["speed"] for w in walks)] == [
            "low",
            "medium",
            "low",
        ]
        assert sum(not walk.get("renew") for walk in walks) == 1
        assert witness.on("decision", state="walk")[0].body["time_s"] > IMAGERY_S[0]
        faster = {walk["seq"] for walk in walks if walk["speed"] == "medium"}
        assert any(beat.body["ack"] in faster for beat in witness.on("controller", state="walking"))


def test_the_walking_demo_changes_the_speed_and_says_that_its_eeg_is_simulated():
    result = volistep("demo", "--walking")
    assert result.returncode == 0, result.stderr
    assert re.search(r"Speeds commanded +low, medium", result.stdout)
    assert re.search(r"simulated EEG.*accelerometer alone +\d+%.*No real EEG", result.stdout, re.DOTALL)
