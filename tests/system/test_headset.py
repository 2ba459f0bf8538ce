"""`volistep run` as a process, between a headset behind bleak and an orthosis on Mosquitto."""

import signal

import mne
import numpy as np
import pytest
from scipy.signal import resample_poly

from tests.support.bluez import BlueZ
from tests.support.command import volistep, volistep_process
from tests.support.mosquitto import Witness
from volistep_edge._simulation.headsets.ble import SimulatedExplore
from volistep_edge._simulation.headsets.wearing import digitise

pytestmark = pytest.mark.realtime

LEADS = ["Cz", "Fz", "C3", "C4", "Pz", "PO7", "Oz", "PO8"]  # not the model's order


def test_real_eeg_as_explore_packets_walks_the_orthosis_and_a_lost_headset_halts_it(
    eegmmidb, broker, tmp_path
):
    model, calibration = tmp_path / "wearer.onnx", [eegmmidb / "S004R06.edf", eegmmidb / "S004R10.edf"]
    trained = volistep(
        "train", *calibration, "-o", model, "--events", "T0=idle,T2=walk", "--channels", "unicorn"
    )
    assert trained.returncode == 0, trained.stderr
    raw = mne.io.read_raw_edf(eegmmidb / "S004R14.edf", verbose="error")
    raw.crop(9.0)  # into the rest before the first imagery of the feet
    raw.rename_channels(lambda name: name.strip(".").upper())
    headset = SimulatedExplore()
    microvolts = resample_poly(raw.get_data([name.upper() for name in LEADS]).T * 1e6, 25, 16)
    counts = digitise(microvolts + np.linspace(-40_000, 40_000, 8), headset)  # the offsets of dry electrodes
    imagery = [
        (cue["onset"] - raw.first_time, cue["onset"] - raw.first_time + cue["duration"])
        for cue in raw.annotations
        if cue["description"] == "T2"
    ]
    worn_from = []

    def wear(number):
        """The recording begins when the runtime connects, however long that takes."""
        if peripheral.is_connected and not worn_from:
            worn_from.append(number)
        return counts[number - worn_from[0] if worn_from else 0]

    link = ["--broker", broker.url, "--device", "leg"]
    with BlueZ() as bluez, Witness(broker.port, "leg") as witness, volistep_process("orthosis", *link):
        peripheral = bluez.add(headset, lambda _: counts[0])
        peripheral.signal = wear
        witness.wait_for("controller", state="standing")
        source = ["--source", f"explore:{peripheral.address}", "--channels", ",".join(LEADS)]
        with volistep_process("run", model, *source, *link, "--arm", "--budget-ms", 200) as run:
            walk = witness.wait_for("command", cmd="walk", timeout_s=90)
            walking = witness.wait_for("controller", state="walking")
            bluez.drop(peripheral)
            halt = witness.wait_for("command", cmd="halt", reason="headset silent")
            gap = witness.wait_for("decision", after_s=halt.time_s, doubt="gap")
            witness.wait_for("decision", after_s=gap.time_s, doubt="")
            assert witness.on("status")[-1].body["state"] == "fault"
            run.send_signal(signal.SIGTERM)
            assert run.wait(60) == 0
        assert (peripheral.connections, peripheral.is_connected) == (2, False)

    into_recording_s = walk.time_s - peripheral.began_s - worn_from[0] / headset.rate_hz
    assert any(start_s < into_recording_s < end_s + 1 for start_s, end_s in imagery), into_recording_s
    assert walk.time_s < walking.time_s < halt.time_s
    assert not witness.on("command", after_s=halt.time_s, cmd="walk")


def test_sigterm_while_it_still_connects_leaves_no_link_behind(toy, broker):
    with BlueZ() as bluez:
        peripheral = bluez.add(SimulatedExplore())
        peripheral.is_mute = True
        source = ["--source", f"explore:{peripheral.address}", "--channels", "C3,Cz"]
        with volistep_process(*toy(1), *source, "--broker", broker.url, "--device", "leg") as run:
            assert peripheral.has_subscriber.wait(60)
            run.send_signal(signal.SIGTERM)
            assert run.wait(60) == 0
        assert not peripheral.is_connected
