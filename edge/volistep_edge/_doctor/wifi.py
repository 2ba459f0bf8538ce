"""Whether a Pi's Wi-Fi takes air time from its Bluetooth: one chip and one antenna serve both."""

import re
from collections.abc import Iterator

from volistep_edge._board import read_board
from volistep_edge._doctor.finding import Finding, State
from volistep_edge._doctor.machine import Machine
from volistep_edge._doctor.radios import bluetooth_adapters, built_in_wifi_in_use

_SUBJECT = "Wi-Fi"
_TOP_OF_BLUETOOTH_BAND_MHZ = 2500
_DISABLE_BUILT_IN = "add dtoverlay=disable-bt to /boot/firmware/config.txt, and reboot"


def check_wifi(machine: Machine) -> Iterator[Finding]:
    yield Finding(_SUBJECT, *_judge(machine))


def _judge(machine: Machine) -> tuple[State, str, str]:
    if not read_board(machine.root).is_raspberry_pi:
        return State.SKIPPED, "This is not a Raspberry Pi.", ""
    interfaces = built_in_wifi_in_use(machine)
    adapters = [each for each in bluetooth_adapters(machine) if not each.is_soft_blocked]
    if not interfaces:
        return State.OK, "The Pi's own Wi-Fi is not in use.", ""
    if all(adapter.is_on_usb for adapter in adapters):
        return State.OK, "The Pi's own Bluetooth is not in use.", ""

    name = interfaces[0]
    channel = re.search(r"channel \d+ \((\d+)[.\d]* MHz\)", machine.ask("iw", "dev", name, "info"))
    if channel and int(channel[1]) > _TOP_OF_BLUETOOTH_BAND_MHZ:
        return State.OK, f"{name} is on {channel[1]} MHz, clear of Bluetooth's band.", ""
    detail = f"{name} is on 2.4 GHz, and shares" if channel else f"If {name} is on 2.4 GHz, it shares"
    detail += " the Pi's radio with Bluetooth. That can lose EEG packets and delay commands."
    if any(adapter.is_on_usb for adapter in adapters):
        remedy = f"To leave only the USB Bluetooth adapter, {_DISABLE_BUILT_IN}."
    else:
        remedy = (
            "Join a 5 GHz network, or use Ethernet and run 'sudo rfkill block wifi'. "
            f"Or plug in a USB Bluetooth adapter, {_DISABLE_BUILT_IN}."
        )
    return State.WARNING, detail, remedy + ("" if channel else " To learn the band: sudo apt install iw")
