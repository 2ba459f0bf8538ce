"""Train, orthosis and run as processes, on real EEG and a real broker, watched by a plain subscriber."""

import csv
import itertools
import subprocess

import mne
import pytest

from tests.support.command import VOLISTEP, volistep, volistep_process
from tests.support.mosquitto import Witness

pytestmark = pytest.mark.realtime


def commanded_at_each_decision(witness):
    """What the commands alone say, at the time of each decision. A command precedes its decision."""
    rows, state = [], "stand"
    for message in witness.seen:
        if message.topic == "command":
            state = "walk" if message.body["cmd"] == "walk" else "stand"
        elif message.topic == "decision":
            rows.append((message.body["time_s"], state))
    return rows


def test_the_orthosis_walks_while_the_wearer_imagines_it_and_as_decode_says(eegmmidb, broker, tmp_path):
    model, replayed = tmp_path / "wearer.onnx", eegmmidb / "S004R14.edf"
    calibration = [eegmmidb / "S004R06.edf", eegmmidb / "S004R10.edf"]
    options = ["-o", model, "--events", "T0=idle,T2=walk", "--channels", "unicorn"]
    subprocess.run([*VOLISTEP, "train", *calibration, *options], check=True, capture_output=True)

    link = ["--broker", broker.url, "--device", "left-ankle"]
    with Witness(broker.port, "left-ankle") as witness, volistep_process("orthosis", *link):
        witness.wait_for("controller", state="standing")
        with volistep_process("run", model, "--source", f"replay:{replayed}", *link, "--arm") as run:
            stdout, log = run.communicate(timeout=200)
        assert (run.returncode, stdout) == (0, ""), log
        witness.wait_for("status", state="offline")

    decoded = list(csv.DictReader(volistep("decode", model, replayed).stdout.splitlines()))
    assert commanded_at_each_decision(witness) == [(float(row["time_s"]), row["state"]) for row in decoded], (
        log
    )
    decisions = witness.on("decision")
    assert [m.body["p_walk"] for m in decisions] == pytest.approx(
        [float(r["p_walk"]) for r in decoded], abs=1e-4
    )

    commands = [message.body for message in witness.on("command")]
    bouts = sum(state == "walk" for state, _ in itertools.groupby(row["state"] for row in decoded))
    assert sum(command["cmd"] == "walk" and "renew" not in command for command in commands) == bouts
    assert commands[-1]["cmd"] == "halt"
    heartbeats = witness.on("controller")
    assert (
        sum(state == "walking" for state, _ in itertools.groupby(m.body["state"] for m in heartbeats))
        == bouts
    )
    assert "\x1b" not in log
    assert log.count("command walk low") == bouts

    began_s = decisions[0].time_s - decisions[0].body["time_s"]
    walking = {"T0": [], "T1": [], "T2": []}
    for cue in mne.read_annotations(replayed):
        settled = [m for m in heartbeats if 2.5 <= m.time_s - began_s - cue["onset"] <= cue["duration"]]
        walking[cue["description"]] += [m.body["state"] == "walking" for m in settled]
    assert sum(walking["T2"]) / len(walking["T2"]) > 0.5
    assert sum(walking["T0"]) / len(walking["T0"]) < 0.2
