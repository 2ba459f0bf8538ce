"""The gait phase, live."""

import numpy as np
import pytest

from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import Witness
from tests.support.toy_model import toy_model, toy_recording
from volistep_edge._gait.phase import PhaseReporter
from volistep_edge._recordings.writing import write_recording
from volistep_edge._stream import Block

pytestmark = pytest.mark.realtime

SUPPORTS = ("left_support", "right_support")


def report(*, samples=500, clock_s=0.0, age_s=0.0, gaps=None):
    recording, reporter = toy_recording(3), PhaseReporter(toy_model(classes=SUPPORTS), clock=lambda: clock_s)
    reporter.open(recording.info)
    (only,) = reporter.feed(Block(recording.counts[:samples], 0.0, age_s, gaps))
    assert only.topic == "phase"
    return only.fields


def test_only_the_newest_window_is_reported_with_its_age():
    fields = report(samples=505, clock_s=0.01, age_s=0.03)
    assert (fields["time_s"], fields["age_ms"], fields["phase"], fields["doubt"]) == (
        2.0,
        60.0,
        "left_support",
        "",
    )


@pytest.mark.parametrize(
    ("trouble", "doubt"),
    [({"clock_s": 0.21}, "late"), ({"age_s": 0.21}, "late"), ({"gaps": np.arange(500) == 490}, "gap")],
)
def test_a_doubtful_window_names_no_phase(trouble, doubt):
    fields = report(**trouble)
    assert (fields["phase"], fields["doubt"]) == ("unknown", doubt)


@pytest.fixture
def models(tmp_path):
    (tmp_path / "phase.onnx").write_bytes(toy_model(classes=SUPPORTS).content)
    (tmp_path / "imagery.onnx").write_bytes(toy_model().content)
    return tmp_path / "imagery.onnx", tmp_path / "phase.onnx"


def test_neither_model_can_take_the_others_place(models, broker):
    imagery, phase = models
    for model, complaint in [(imagery, "not the gait phase"), (phase, "cannot drive by itself")]:
        result = volistep(
            "run", model, "--phase-model", model, "--source", "sim", "--broker", broker.url, "--device", "leg"
        )
        assert (result.returncode, complaint in result.stderr) == (2, True), result.stderr


def test_run_publishes_phases_while_disarmed_and_commands_no_motion(models, broker, tmp_path):
    imagery, phase = models
    write_recording(toy_recording(60, [(1.5, 60)]), tmp_path / "toy.bdf")
    words = ["--source", f"replay:{tmp_path / 'toy.bdf'}", "--broker", broker.url, "--device", "leg"]
    with (
        Witness(broker.port, "leg") as witness,
        volistep_process("run", imagery, "--phase-model", phase, *words),
    ):
        seen = witness.wait_for("phase", phase="right_support")
        assert seen.body["session"] == witness.wait_for("status").body["session"]
    assert not [each for each in witness.on("command") if each.body["cmd"] in ("walk", "step")]
