"""Recording, in processes that are killed or run out of room."""

import resource
import signal
import time

import mne
import numpy as np
import pytest

from tests.support.command import volistep_process
from tests.support.mosquitto import PATIENCE_S, Witness
from tests.support.toy_model import toy_recording
from volistep_edge._recordings.reading import read_recording

pytestmark = pytest.mark.realtime

TWO_RECORDS_AND_A_BIT = 9000


@pytest.fixture
def path(tmp_path):
    return tmp_path / "session.bdf"


@pytest.fixture
def link(broker):
    return ["--broker", broker.url, "--device", "leg", "--controller", "optional", "--arm"]


def limit_files(process):
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (TWO_RECORDS_AND_A_BIT,) * 2)


@pytest.fixture(autouse=True)
def _no_bytecode_is_cut_short(monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


def test_after_kill_9_all_but_two_seconds_open_with_their_commands(toy, broker, link, path):
    with (
        Witness(broker.port, "leg") as witness,
        volistep_process(*toy(30, [(2, 30)]), *link, "--record", path) as run,
    ):
        witness.wait_for("decision", time_s=5.8)
        run.kill()
        run.wait(PATIENCE_S)
        decisions = [message.body for message in witness.on("decision")]
    raw = mne.io.read_raw_bdf(path, verbose="error")
    again = read_recording(path)
    assert raw.n_times == len(again.counts) >= (decisions[-1]["time_s"] - 2) * 250
    np.testing.assert_array_equal(again.counts, toy_recording(30, [(2, 30)]).counts[: raw.n_times])
    started_s = next(decision["time_s"] for decision in decisions if decision["state"] == "walk")
    assert again.events[0].label.startswith("command:walk")
    assert started_s <= again.events[0].onset_s < started_s + 0.5


def test_a_full_disk_ends_the_recording_and_not_the_run(toy, broker, link, path):
    with (
        Witness(broker.port, "leg") as witness,
        volistep_process(*toy(30, [(4, 30)]), *link, "--record", path) as run,
    ):
        limit_files(run)
        complaint = next(line for line in run.stderr if "has ended" in line)
        witness.wait_for("command", cmd="walk", after_s=time.monotonic())
        run.send_signal(signal.SIGTERM)
        assert run.wait(PATIENCE_S) == 0
    assert "(File too large), and its first 2 s are kept" in complaint
    assert mne.io.read_raw_bdf(path, verbose="warning").n_times == 500


def test_record_fails_on_a_full_disk_and_keeps_what_it_has(toy, path):
    with volistep_process("record", *toy(30)[2:], "-o", path) as record:
        limit_files(record)
        assert record.wait(PATIENCE_S) == 1
        assert record.stderr.read().count("its first 2 s are kept") == 1
    assert read_recording(path).duration_s == 2


def test_sigterm_closes_the_file_with_the_last_halt(toy, broker, link, path):
    with Witness(broker.port, "leg") as witness, volistep_process(*toy(30), *link, "--record", path) as run:
        witness.wait_for("decision", time_s=1.4)
        run.send_signal(signal.SIGTERM)
        assert run.wait(PATIENCE_S) == 0
        assert "Recorded " in run.stderr.read()
    assert (
        "command:halt runtime stopped" in mne.io.read_raw_bdf(path, verbose="warning").annotations.description
    )
    assert np.count_nonzero(~read_recording(path).gaps) >= 350
