"""Serial devices on pseudo-terminals, and RFCOMM on socket pairs."""

import contextlib
import errno
import socket
import threading

import numpy as np
import pytest

from tests.edge.headsets.rig import FORMATS
from tests.support.headsets import (
    Wire,
    joined,
    open_descriptors,
    read_past_a_gap,
    read_samples,
    read_until,
    slips,
)
from volistep_edge._errors import InputError, RunError
from volistep_edge._headsets import ports
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._sources import headset as headset_device
from volistep_edge._sources import live
from volistep_edge._sources.headset import Headset
from volistep_edge._sources.live import LiveSource, Patience
from volistep_edge._sources.opening import make_source

pytestmark = pytest.mark.realtime

ADDRESS = "02:00:00:00:00:0A"


@pytest.mark.parametrize("name", ["unicorn", "cyton", "daisy"])
def test_a_serial_headset_streams_and_outlasts_being_unplugged(name, tmp_path):
    headset, device = FORMATS[name](), tmp_path / "tty"
    headset.is_streaming = True  # as a crash would leave it
    with Wire(headset) as wire:
        wire.plug_terminal(device)
        source = make_source(f"{name.replace('daisy', 'cyton')}:{device}")
        info = source.open()
        with contextlib.closing(source):
            blocks = read_samples(source, 30)
            wire.plug_terminal(device)
            blocks += read_past_a_gap(source)
        read_until(source, lambda _: not headset.is_streaming)
    assert (len(info.channels), info.rate_hz) == (headset.channels, headset.rate_hz)
    assert np.abs(slips(headset, *joined(blocks))).max() <= (0 if name == "unicorn" else 20)


@pytest.fixture
def rfcomm(monkeypatch):
    """A Unicorn behind a socket pair. No Bluetooth socket is ever made."""

    class Connected(socket.socket):
        def connect(self, address):
            wire.addresses.append(address)
            raise BlockingIOError(errno.EINPROGRESS, "in progress")

    def make():
        ours, theirs = socket.socketpair()
        wire.plug(theirs.detach())
        return Connected(fileno=ours.detach())

    monkeypatch.setattr(socket, "AF_BLUETOOTH", 31, raising=False)
    monkeypatch.setattr(ports, "_rfcomm_socket", make)
    with Wire(FORMATS["unicorn"]()) as wire:
        wire.addresses = []
        yield wire


def test_rfcomm_leaks_nothing_over_a_hundred_reconnects(rfcomm, monkeypatch):
    monkeypatch.setattr(ports, "_QUIET_S", 0.0)
    patience = Patience(settle_s=0.0, first_pause_s=0.001, longest_pause_s=0.001)
    source = LiveSource(Headset("unicorn", Unicorn, f"{ADDRESS.lower()}/3", None), patience)
    source.open()
    with contextlib.closing(source):
        read_samples(source, 5)
        before = open_descriptors(), threading.active_count()
        for _ in range(100):
            rfcomm.unplug()
            read_past_a_gap(source)
        assert open_descriptors() <= before[0]
        assert threading.active_count() <= before[1]
    assert rfcomm.addresses == [(ADDRESS, 3)] * 101


def test_a_drivers_failure_does_not_wait_for_the_next_poll(rfcomm, monkeypatch):
    monkeypatch.setattr(headset_device, "_STREAMING_POLL_S", 600.0)
    source = make_source(f"unicorn:{ADDRESS}")
    source.open()
    with contextlib.closing(source):
        read_samples(source, 5)
        monkeypatch.setattr(Unicorn, "parse", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            read_until(source, lambda _: False)


def test_a_python_without_bluetooth_sockets_is_told_the_way_round(monkeypatch):
    monkeypatch.delattr(socket, "AF_BLUETOOTH", raising=False)
    with pytest.raises(InputError, match=f"sudo rfcomm bind 0 {ADDRESS} 1.*/dev/rfcomm0"):
        make_source(f"unicorn:{ADDRESS}")


def test_a_device_that_is_missing_busy_or_mute_gets_its_reason(tmp_path, monkeypatch):
    monkeypatch.setattr(live, "_OPENING_ATTEMPTS", 1)
    device = tmp_path / "tty"
    with pytest.raises(RunError, match="there is no such device"):
        make_source(f"cyton:{device}").open()
    with Wire(FORMATS["unicorn"]()) as wire:
        wire.plug_terminal(device)
        first = make_source(f"unicorn:{device}")
        first.open()
        with contextlib.closing(first), pytest.raises(RunError, match="another program is using it"):
            make_source(f"unicorn:{device}").open()
        wire.is_mute = True
        with pytest.raises(RunError, match=r"no usable samples in 0\.2 s"):
            LiveSource(Headset("unicorn", Unicorn, str(device), None), Patience(first_data_s=0.2)).open()


def test_the_pause_between_attempts_doubles_up_to_a_limit(rfcomm, monkeypatch):
    headset, pauses_s = Headset("unicorn", Unicorn, ADDRESS, None), []
    source = LiveSource(headset)
    source.open()

    def refuse():
        raise OSError(errno.EHOSTDOWN, "Host is down")

    monkeypatch.setattr(ports, "_rfcomm_socket", refuse)
    monkeypatch.setattr(
        headset.stopping, "wait", lambda pause_s: pauses_s.append(pause_s) or len(pauses_s) == 8
    )
    with contextlib.closing(source):
        rfcomm.unplug()
        read_until(source, lambda _: len(pauses_s) == 8)
    assert pauses_s == [0.25, 0.5, 1, 2, 4, 8, 8, 8]
