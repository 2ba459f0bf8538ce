import grp
import os
import pwd
from types import SimpleNamespace

import pytest

from tests.edge.doctor.fakes import USB, FakeBoard, said
from volistep_edge._doctor.board import check_board
from volistep_edge._doctor.machine import Machine
from volistep_edge._doctor.serial_ports import check_serial_ports
from volistep_edge._doctor.wifi import check_wifi

GOVERNOR = "sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"


@pytest.mark.parametrize(
    ("answer", "state", "words"),
    [
        ("throttled=0x0", "ok", "No undervoltage"),
        ("throttled=0x50005", "problem", "Now: undervoltage, throttled. Use the official power supply"),
        ("throttled=0x50000", "warning", "Since boot: undervoltage, throttled. Use the official"),
        ("throttled=0x20002", "warning", "Now: frequency capped. Give it a heat sink"),
        ("Can't open device file: /dev/vcio", "skipped", "usermod -aG video"),
    ],
)
def test_throttling_is_told_by_its_cause(pi, answer, state, words):
    pi.answers["vcgencmd get_throttled"] = answer
    found, text = said(check_board(pi.machine()), "throttling")
    assert (found, words in text) == (state, True)


@pytest.mark.parametrize(("millidegrees", "state"), [(74_900, "ok"), (75_000, "warning")])
def test_heat_is_told_before_it_slows_the_pi(pi, millidegrees, state):
    pi.write("sys/class/thermal/thermal_zone0/type", "cpu-thermal")
    pi.write("sys/class/thermal/thermal_zone0/temp", millidegrees)
    assert said(check_board(pi.machine()), "temperature")[0] == state


@pytest.mark.parametrize(
    ("model", "governor", "state"),
    [
        ("Raspberry Pi 5", "powersave", "warning"),
        ("Raspberry Pi 5", "ondemand", "ok"),
        ("PC", "powersave", "ok"),
    ],
)
def test_only_a_governor_that_holds_the_clock_down_is_warned_of(tmp_path, model, governor, state):
    board = FakeBoard(tmp_path, model)
    board.write(GOVERNOR, governor)
    assert said(check_board(board.machine()), "governor")[0] == state


@pytest.mark.parametrize(
    ("interface", "adapters", "state", "words"),
    [
        ({"mhz": 2437}, [{}], "warning", "wlan0 is on 2.4 GHz"),
        ({"mhz": "2437.0"}, [{}], "warning", "Join a 5 GHz network"),
        ({}, [{}], "warning", "sudo apt install iw"),
        ({"mhz": 5180}, [{}], "ok", "5180 MHz"),
        ({"state": "down"}, [{}], "ok", "Wi-Fi is not in use"),
        ({"bus": USB, "mhz": 2437}, [{}], "ok", "Wi-Fi is not in use"),
        ({"mhz": 2437}, [{"bus": USB}], "ok", "Bluetooth is not in use"),
        ({"mhz": 2437}, [{"soft": 1}, {"name": "hci1", "bus": USB}], "ok", "Bluetooth is not in use"),
        ({"mhz": 2437}, [{}, {"name": "hci1", "bus": USB}], "warning", "To leave only the USB"),
        ({"mhz": 2437}, [{"bus": USB}, {"name": "hci0:11"}], "ok", "Bluetooth is not in use"),
    ],
)
def test_wifi_is_warned_of_only_where_it_shares_the_radio(pi, interface, adapters, state, words):
    pi.add_interface(**interface)
    for adapter in adapters:
        pi.add_adapter(**adapter)
    found, text = said(check_wifi(pi.machine()), "Wi-Fi")
    assert (found, words in text) == (state, True)


def test_wifi_is_not_judged_on_another_machine(tmp_path):
    board = FakeBoard(tmp_path, "Some laptop")
    board.add_interface(mhz=2437), board.add_adapter()
    assert said(check_wifi(board.machine()), "Wi-Fi")[0] == "skipped"


def test_a_program_that_is_missing_says_nothing():
    assert Machine().ask("volistep-has-no-such-program") == ""
    assert Machine().ask("echo", "channel") == "channel\n"


@pytest.fixture
def dialout(monkeypatch):
    """The group of new files, under that name, to a user who is not in it."""
    group = SimpleNamespace(gr_name="dialout", gr_gid=os.getgid() or 20, gr_mem=[])
    monkeypatch.setattr(grp, "getgrgid", {group.gr_gid: group}.__getitem__)
    monkeypatch.setattr(grp, "getgrnam", {"dialout": group}.__getitem__)
    monkeypatch.setattr(pwd, "getpwuid", lambda _: SimpleNamespace(pw_name="pi"))
    for name, value in {"getuid": 54321, "getgid": 54321, "getgroups": []}.items():
        monkeypatch.setattr(os, name, lambda value=value: value)
    return group


@pytest.mark.parametrize(
    ("mode", "members", "remedy"),
    [
        (0o660, [], "sudo usermod -aG dialout pi"),
        (0o660, ["pi"], "Log in again: pi joined the group dialout after"),
        (0o600, [], "sudo chmod g+rw /dev/ttyUSB0"),
    ],
)
def test_a_closed_serial_device_gets_the_remedy_that_fits(pi, dialout, mode, members, remedy):
    closed, _ = pi.write("dev/ttyUSB0", ""), pi.write("dev/rfcomm0", "")
    os.chown(closed, -1, dialout.gr_gid)
    closed.chmod(mode)
    dialout.gr_mem = members

    findings = list(check_serial_ports(pi.machine(may_open=lambda path: path != closed)))

    state, text = said(findings, "/dev/ttyUSB0")
    assert (state, remedy in text) == ("problem", True)
    assert said(findings, "/dev/rfcomm0")[0] == "ok"


def test_with_no_serial_device_the_group_is_still_mentioned(pi, dialout, monkeypatch):
    pi.write("dev/tty1", "")
    state, text = said(check_serial_ports(pi.machine()), "serial")
    assert (state, "usermod -aG dialout pi" in text) == ("skipped", True)
    monkeypatch.setattr(os, "getgroups", lambda: [dialout.gr_gid])
    assert "usermod" not in said(check_serial_ports(pi.machine()), "serial")[1]
