import socket

import pytest

from tests.edge.doctor.fakes import USB, said
from tests.support.bluez import ADAPTER, CONFIGURATION, BlueZ
from volistep_edge._doctor import bluetooth


@pytest.fixture
def bluez(monkeypatch):
    monkeypatch.setattr(bluetooth, "_ANSWER_S", 30)  # on a busy machine
    with BlueZ() as stand_in:
        yield stand_in


def adapter(pi, **changes):
    return said(bluetooth.check_bluetooth(pi.machine(**changes)), "adapter")


def test_an_adapter_is_followed_from_working_to_blocked(pi, bluez):
    pi.add_adapter()
    assert adapter(pi) == ("ok", "BlueZ is running, with hci0 switched on. ")
    bluez._objects[ADAPTER]["org.bluez.Adapter1"]["Roles"] = ["peripheral"]
    assert "cannot connect to Bluetooth Low Energy" in adapter(pi)[1]
    bluez.power_off()
    assert adapter(pi) == ("problem", "hci0 is switched off. Run 'bluetoothctl power on'.")
    pi.write("sys/class/bluetooth/hci0/rfkill1/soft", 1)
    assert adapter(pi) == ("problem", "hci0 is blocked by rfkill. Run 'sudo rfkill unblock bluetooth'.")
    pi.write("sys/class/bluetooth/hci0/rfkill1/hard", 1)
    assert "blocked by a switch" in adapter(pi)[1]


def test_an_adapter_blocked_in_favour_of_another_is_not_blamed(pi, bluez):
    pi.add_adapter("hci1", soft=1), pi.add_adapter("hci0", USB)
    assert adapter(pi)[0] == "ok"
    bluez.power_off()
    assert "hci0 is switched off" in adapter(pi)[1]


def test_a_bluez_that_hangs_or_lacks_the_adapter_is_to_be_restarted(pi, bluez, monkeypatch):
    pi.add_adapter()
    bluez._objects.clear()
    assert "BlueZ does not offer it. Run 'sudo systemctl restart bluetooth'" in adapter(pi)[1]
    bluez.unanswered.add("GetManagedObjects")
    monkeypatch.setattr(bluetooth, "_ANSWER_S", 0.1)
    assert "took over 0.1 s. Run 'sudo systemctl restart bluetooth'" in adapter(pi)[1]


def test_a_bus_that_denies_this_user_names_the_group(pi, monkeypatch):
    rule = '<deny send_destination="org.bluez"/></policy>'
    monkeypatch.setattr("tests.support.bluez.CONFIGURATION", CONFIGURATION.replace("</policy>", rule))
    monkeypatch.setattr(bluetooth, "_ANSWER_S", 30)
    pi.add_adapter()
    with BlueZ():
        assert "usermod -aG bluetooth" in adapter(pi)[1]


def test_no_adapter_is_a_warning_and_no_service_a_problem(pi, monkeypatch):
    monkeypatch.setattr(bluetooth, "_ANSWER_S", 30)
    state, text = adapter(pi)
    assert (state, "dtoverlay=disable-bt" in text) == ("warning", True)
    pi.add_adapter()
    state, text = adapter(pi)
    assert (state, "systemctl enable --now bluetooth" in text) == ("problem", True)
    assert adapter(pi, is_linux=False)[0] == "skipped"


def test_a_python_without_bluetooth_sockets_is_told_of_rfcomm_bind(pi, monkeypatch):
    monkeypatch.setattr(socket, "AF_BLUETOOTH", 31, raising=False)
    assert said(bluetooth.check_bluetooth(pi.machine()), "RFCOMM")[0] == "ok"
    monkeypatch.delattr(socket, "AF_BLUETOOTH")
    state, text = said(bluetooth.check_bluetooth(pi.machine()), "RFCOMM")
    assert (state, "rfcomm bind" in text) == ("warning", True)
