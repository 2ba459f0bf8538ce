"""Unmodified bleak against the BlueZ stand-in."""

import asyncio
import contextlib
import gc
import json
import os
import threading
import time

import numpy as np
import pytest

from tests.edge.headsets.rig import FORMATS
from tests.support.command import volistep
from tests.support.headsets import joined, open_descriptors, read_past_a_gap, read_samples, read_until, slips
from volistep_edge._errors import InputError, RunError
from volistep_edge._headsets import ble, bluetooth, muse
from volistep_edge._headsets.explore import Explore
from volistep_edge._sources import headset as headset_device
from volistep_edge._sources import live
from volistep_edge._sources.headset import Headset
from volistep_edge._sources.live import LiveSource, Patience
from volistep_edge._sources.opening import make_source

pytestmark = pytest.mark.realtime

BRISK = {"settle_s": 0.0, "first_pause_s": 0.001, "longest_pause_s": 0.001}


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(ble, "_RIVAL_SEARCH_S", 0.3)


@contextlib.contextmanager
def opened(source):
    source.open()
    with contextlib.closing(source):
        yield source


def explore(peripheral, **patience):
    return LiveSource(Headset("explore", Explore, peripheral.address, None), Patience(**BRISK | patience))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ganglion2", "ganglion"),
        ("ganglion3", "ganglion:{address}"),
        ("explore32", "explore:explore_simu"),
        ("muse", "muse"),
    ],
)
def test_it_scans_connects_streams_loses_the_headset_and_reconnects(bluez, name, text):
    bluez.add(FORMATS["unicorn"]())
    peripheral = bluez.add(headset := FORMATS[name]())
    with opened(make_source(text.format(address=peripheral.address.lower()))) as source:
        blocks = read_samples(source, 50)
        peripheral.in_range = False
        bluez.drop(peripheral)
        dropped_s = time.monotonic()
        blocks += read_until(source, lambda _: time.monotonic() > dropped_s + 0.4)
        peripheral.in_range = True
        blocks += read_past_a_gap(source) + read_samples(source, 50)
    counts, gaps = joined(blocks)
    assert np.abs(slips(headset, counts, gaps)).max() <= (0 if name in ("muse", "explore32") else 20)
    assert gaps.sum() > 0.4 * headset.rate_hz
    assert (peripheral.connections, peripheral.is_connected) == (2, False)
    assert peripheral.commands[-1:] == ([headset.stop_command] if headset.stop_command else [])


def test_a_hundred_reconnects_leak_nothing(bluez):
    def requests():
        return [task for task in asyncio.all_tasks() if task.get_coro().__name__ == "_bounded"]

    async def settled_tasks():
        # The first samples can overtake the end of the request that started them. One request is this count.
        while len(requests()) > 1:
            await asyncio.sleep(0.01)
        return len(asyncio.all_tasks())

    def census():
        tasks = bluetooth.call(settled_tasks(), "counting", 30)
        gc.collect()
        return {"descriptors": open_descriptors(), "threads": threading.active_count(), "tasks": tasks}

    peripheral = bluez.add(FORMATS["explore8"]())
    with opened(explore(peripheral)) as source:
        blocks = read_samples(source, 5)
        before = census()
        for _ in range(100):
            bluez.drop(peripheral)
            blocks += read_past_a_gap(source)
        assert not {name: (before[name], now) for name, now in census().items() if now > before[name]}
    assert peripheral.connections == 101
    assert "headset" not in [thread.name for thread in threading.enumerate()]


def test_a_link_that_goes_silent_without_a_callback_is_made_anew(bluez, caplog):
    peripheral = bluez.add(FORMATS["explore8"]())
    with opened(explore(peripheral, silence_s=0.5)) as source:
        read_samples(source, 5)
        peripheral.is_mute = True
        read_until(source, lambda _: peripheral.connections == 2)
        peripheral.is_mute = False
        read_past_a_gap(source)
    assert "went silent for 0.5 s" in caplog.text


def test_a_link_that_stays_late_says_so_and_is_made_anew(bluez, caplog):
    peripheral = bluez.add(FORMATS["explore8"]())
    with opened(explore(peripheral, lateness_s=0.5)) as source:
        read_samples(source, 50)
        peripheral.delay_s = 0.6
        blocks = read_until(source, lambda _: "came late" in caplog.text)
        read_until(source, lambda _: peripheral.connections == 2)
    assert any(block.age_s > 0.5 and block.gaps is None for block in blocks)


def test_a_drivers_failure_does_not_wait_for_the_next_poll(bluez, monkeypatch):
    monkeypatch.setattr(headset_device, "_STREAMING_POLL_S", 600.0)
    with opened(explore(bluez.add(FORMATS["explore8"]()))) as source:
        read_samples(source, 50)
        monkeypatch.setattr(Explore, "parse", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            read_until(source, lambda _: False)


def test_what_came_before_the_first_read_is_no_part_of_the_stream(bluez):
    peripheral = bluez.add(FORMATS["explore8"]())
    with opened(explore(peripheral)) as source:
        time.sleep(0.3)
        asked_s = time.monotonic()
        first = read_samples(source, 1)[0]
    assert first.arrival_s > asked_s - 0.1
    assert first.gaps is None


def test_a_reader_that_stalls_gets_a_gap_and_the_true_arrivals(bluez, monkeypatch):
    monkeypatch.setattr(live, "_MOST_UNREAD", 20)
    peripheral = bluez.add(headset := FORMATS["explore8"]())
    with opened(explore(peripheral)) as source:
        blocks = read_samples(source, 5)
        time.sleep(0.5)
        asked_s = time.monotonic()
        blocks += read_past_a_gap(source)
    assert not slips(headset, *joined(blocks)).any()
    assert blocks[-1].arrival_s < asked_s


@pytest.mark.parametrize(
    ("method", "doing"),
    [
        ("GetManagedObjects", "asking for Bluetooth"),
        ("StartDiscovery", "scanning"),
        ("Connect", "connecting"),
        ("ReadValue", "reading its version"),
        ("StartNotify", "subscribing"),
        ("WriteValue", "a command"),
    ],
)
def test_no_call_to_bluez_waits_for_ever(bluez, monkeypatch, method, doing):
    def hasty(work, name, timeout_s, stopping=None):
        return bluetooth.call(work, name, 0.2 if name in (doing, "disconnecting") else timeout_s, stopping)

    monkeypatch.setattr(ble, "call", hasty)
    monkeypatch.setattr(bluetooth, "_CLEAN_UP_S", 0.1)
    monkeypatch.setattr(live, "_OPENING_ATTEMPTS", 1)
    peripheral = bluez.add(FORMATS["ganglion3"]())
    bluez.unanswered = {method, "Disconnect"}
    with pytest.raises(RunError, match=f"{doing} took over 0.2 s"):
        make_source(f"ganglion:{peripheral.address}").open()


def test_a_link_left_by_a_crash_is_taken_over_but_not_one_in_use(bluez):
    peripheral = bluez.add(FORMATS["explore8"](), paired=True)
    bluez.leave_connected(peripheral)
    with opened(explore(peripheral)) as source:
        with pytest.raises(InputError, match="Another Volistep command is using Explore_SIMU"):
            make_source("explore").open()
        assert not joined(read_samples(source, 50))[1].any()
    assert peripheral.connections == 2


def test_it_never_guesses_between_two_headsets_nor_reconnects_to_a_strangers(bluez):
    mine, other = bluez.add(FORMATS["explore8"]()), bluez.add(FORMATS["explore8"]())
    with pytest.raises(InputError, match=f"More than one is in range.*{other.address}"):
        make_source("explore").open()
    other.in_range = False
    with opened(make_source("explore")) as source:
        mine.in_range, other.in_range = False, True
        bluez.drop(mine)
        dropped_s = time.monotonic()
        read_until(source, lambda _: time.monotonic() > dropped_s + 0.8)
        closing_s = time.monotonic()
    assert time.monotonic() - closing_s < 4  # it does not sit out the search
    assert (mine.connections, other.connections) == (1, 0)


def test_an_athena_is_refused_by_name(bluez, caplog):
    headset = FORMATS["muse"]()
    headset.characteristics[muse.ATHENA] = b""
    peripheral = bluez.add(headset)
    with pytest.raises(InputError, match="Muse S Athena"):
        make_source("muse").open()
    assert (peripheral.commands, peripheral.is_connected) == ([], False)
    assert "no electrode over the foot area" in caplog.text


def test_a_headset_that_is_off_leaves_a_remedy_and_no_capture(bluez, monkeypatch, tmp_path):
    monkeypatch.setattr(ble, "_SEARCH_S", 0.1)
    monkeypatch.setattr(live, "_OPENING_ATTEMPTS", 1)
    with pytest.raises(RunError, match=r"Ganglion: it was not seen in 0.1 s. Check that it is switched on"):
        make_source("ganglion", capture=str(tmp_path / "bug.jsonl")).open()
    assert not list(tmp_path.iterdir())


@pytest.fixture
def dongle(monkeypatch):
    from serial.tools import list_ports, list_ports_common

    port = list_ports_common.ListPortInfo("/dev/ttyUSB7", skip_link_detection=True)
    port.vid, port.pid = 0x0403, 0x6015
    ports = [port]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    return ports


def test_scan_gives_the_source_of_each_headset(bluez, dongle):
    band, unicorn = bluez.add(FORMATS["muse"]()), bluez.add(FORMATS["unicorn"](), paired=True)
    band.headset.name, unicorn.in_range = "Muse-\x1b[2J", False
    bluez.add(FORMATS["cyton"]()).headset.name = "A kettle"
    finds = json.loads(volistep("scan", "--seconds", 0.6, "--json").stdout)
    sources = [f"muse:{band.address}", f"unicorn:{unicorn.address}", "cyton:/dev/ttyUSB7"]
    assert [(find["source"], find["rssi_dbm"]) for find in finds] == list(
        zip(sources, [-60, None, None], strict=True)
    )
    table = volistep("scan", "--seconds", 0.6).stdout
    assert [line.split()[0] for line in table.splitlines()] == ["SOURCE", *sources]
    assert "no electrode over the foot area" in table
    assert "\x1b" not in table


def test_scan_says_what_to_do_when_it_finds_nothing(bluez, dongle):
    dongle.clear()
    result = volistep("scan", "--seconds", 0.1)
    assert (result.returncode, result.stdout) == (0, "")
    assert "No headset was found. Switch it on" in result.stderr
    bluez.power_off()
    result = volistep("scan", "--seconds", 0.1)
    assert result.returncode == 1
    assert "No powered Bluetooth adapters found" in result.stderr


def test_scan_without_bluetooth_still_shows_dongles(dongle):
    assert os.environ["DBUS_SYSTEM_BUS_ADDRESS"].endswith("/none")
    result = volistep("scan")
    assert "the Bluetooth service is not running" in result.stderr
    assert (result.returncode, "cyton:/dev/ttyUSB7" in result.stdout) == (0, True)
