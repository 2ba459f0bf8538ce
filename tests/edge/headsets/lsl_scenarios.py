"""Real liblsl. Only test_lsl.py runs these, in a process that it has confined to loopback."""

import contextlib
import fcntl
import json
import os
import socket
import struct
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support.command import volistep
from tests.support.headsets import joined, read_past_a_gap, read_samples, read_until
from volistep_edge import InputError
from volistep_edge._sources.opening import make_source

SET_INTERFACE_FLAGS, UP = 0x8914, 1


@pytest.fixture(scope="module")
def lsl():
    assert "pylsl" not in sys.modules
    assert "ResolveScope = machine" in Path(os.environ["LSLAPICFG"]).read_text()
    if os.environ["OWN_NETWORK"]:
        with socket.socket() as handle:
            fcntl.ioctl(handle, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
    import pylsl

    return pylsl


@contextlib.contextmanager
def amplifier(lsl, name, began_s, *, labels=("EEG cz", "C3", "Counter"), delay_s=0.0):
    """Sends each sample's number since `began_s`, in volts that come to that many counts."""
    info = lsl.StreamInfo(name, "EEG", 3, 250, "double64", "amplifier")
    if labels:
        info.set_channel_labels(list(labels))
        info.set_channel_types(["EEG", "eeg", "misc"])
        info.set_channel_units(["volts", "V", "counts"])
    ended = threading.Event()

    def send():
        outlet, number = lsl.StreamOutlet(info), round((lsl.local_clock() - began_s) * 250)
        while not ended.wait(0.02):
            while began_s + number / 250 < lsl.local_clock() - delay_s:
                outlet.push_sample([number * 0.09e-6, 0, 0], began_s + number / 250)
                number += 1

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def test_eeg_and_markers_arrive_and_outlast_a_restart_of_the_sender(lsl):
    name, began_s = "it's an amp", lsl.local_clock()
    cues = lsl.StreamOutlet(lsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
    with contextlib.closing(make_source(f"lsl:{name}", need_names=True)) as source:
        with amplifier(lsl, name, began_s):
            info = source.open()
            blocks = read_samples(source, 50) + read_until(source, lambda _: cues.have_consumers())
            number = round((lsl.local_clock() - began_s) * 250)
            cues.push_sample(["gehen ü"], began_s + number / 250)
            blocks += read_until(source, lambda blocks: blocks and blocks[-1].markers)
            ((place, label),) = blocks[-1].markers
        with amplifier(lsl, name, began_s):
            blocks += read_past_a_gap(source)
    counts, gaps = joined(blocks)
    assert (info.channels, info.rate_hz) == (("Cz", "C3"), 250)
    assert (label, counts[place, 0]) == ("gehen ü", pytest.approx(number, abs=1))
    assert np.abs(counts[:, 0] - counts[0, 0] - np.arange(len(counts)))[~gaps].max() <= 20
    assert np.median([block.age_s for block in blocks]) < 0.1


def test_a_delay_that_was_there_from_the_start_shows(lsl):
    with (
        amplifier(lsl, "slow", lsl.local_clock(), labels=None, delay_s=0.6),
        contextlib.closing(make_source("lsl:slow", channels="_,Cz", need_names=True)) as source,
    ):
        assert source.open().channels == ("Cz",)
        assert min(block.age_s for block in read_samples(source, 20)) > 0.59
        with pytest.raises(InputError, match="Name its inputs in order"):
            make_source("lsl:slow", need_names=True).open()


def test_scan_lists_streams_and_two_of_one_name_are_refused(lsl):
    with amplifier(lsl, "twin", lsl.local_clock()), amplifier(lsl, "twin", lsl.local_clock()):
        deadline = time.monotonic() + 30
        while len(finds := json.loads(volistep("scan", "--lsl", "--json", "--seconds", 0.5).stdout)) < 2:
            assert time.monotonic() < deadline
        assert [find["source"] for find in finds] == ["lsl:twin"] * 2
        with pytest.raises(InputError, match="2 streams answer"):
            make_source("lsl:twin").open()
