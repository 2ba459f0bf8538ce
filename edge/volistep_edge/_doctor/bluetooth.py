"""Whether a headset could be reached over Bluetooth. Nothing is scanned for or connected to."""

import socket
from collections.abc import Iterator

from volistep_edge._board import read_board
from volistep_edge._doctor.finding import Finding, State
from volistep_edge._doctor.machine import Machine
from volistep_edge._doctor.radios import Adapter, bluetooth_adapters

_ANSWER_S = 3.0
_ADAPTER = "org.bluez.Adapter1"
_SUBJECT = "adapter"


def check_bluetooth(machine: Machine) -> Iterator[Finding]:
    if machine.is_linux:
        yield _check_adapters(machine)
    else:
        yield Finding(_SUBJECT, State.SKIPPED, "Only Linux's is checked.", "Try it with 'volistep scan'.")
    yield _check_sockets(machine)


def _check_adapters(machine: Machine) -> Finding:
    from volistep_edge._headsets.bluetooth import bluez_objects, call

    try:
        objects, silence = call(bluez_objects(_ADAPTER), "Asking BlueZ", _ANSWER_S), ""
    except ConnectionError as error:
        objects, silence = {}, str(error)
    served = {path.rpartition("/")[2]: objects[path] for path in sorted(objects)}
    powered = [name for name, fields in served.items() if fields.get("Powered")]
    # bleak takes no adapter that lacks this role.
    if ready := [name for name in powered if "central" in served[name].get("Roles", ())]:
        return Finding(_SUBJECT, State.OK, f"BlueZ is running, with {' and '.join(ready)} switched on.")
    adapters = bluetooth_adapters(machine)
    if not (adapters or served):
        return _no_adapter(machine)
    detail, remedy = _blocked(adapters) or _unserved(silence, list(served), powered)
    return Finding(_SUBJECT, State.PROBLEM, detail, remedy)


def _no_adapter(machine: Machine) -> Finding:
    remedy = "Plug in a USB adapter, unless the headset comes by a serial dongle or LSL."
    if read_board(machine.root).is_raspberry_pi:
        remedy += " For the Pi's own, take dtoverlay=disable-bt out of /boot/firmware/config.txt, and reboot."
    return Finding(_SUBJECT, State.WARNING, "There is no Bluetooth adapter.", remedy)


def _blocked(adapters: list[Adapter]) -> tuple[str, str] | None:
    """One that is blocked beside one that is not was probably blocked on purpose."""
    if not adapters or not all(each.is_soft_blocked or each.is_hard_blocked for each in adapters):
        return None
    for adapter in adapters:
        if not adapter.is_hard_blocked:
            return f"{adapter.name} is blocked by rfkill.", "Run 'sudo rfkill unblock bluetooth'."
    return (
        f"{adapters[0].name} is blocked by a switch or the firmware.",
        "Turn the wireless switch on, or enable Bluetooth in the firmware's settings.",
    )


def _unserved(silence: str, served: list[str], powered: list[str]) -> tuple[str, str]:
    if "AccessDenied" in silence:
        return (
            "This user may not talk to BlueZ.",
            "Run 'sudo usermod -aG bluetooth $USER', and log in again.",
        )
    if "not running" in silence:
        return (
            "The Bluetooth service is not running.",
            "Run 'sudo apt install bluez', then 'sudo systemctl enable --now bluetooth'.",
        )
    if not served:
        return (
            f"{silence}." if silence else "Linux has an adapter, but BlueZ does not offer it.",
            "Run 'sudo systemctl restart bluetooth'. If that fails, 'sudo dmesg | grep -i hci' may say why.",
        )
    if off := [name for name in served if name not in powered]:
        return f"{off[0]} is switched off.", "Run 'bluetoothctl power on'."
    return (
        f"{powered[0]} cannot connect to Bluetooth Low Energy devices.",
        "Use an adapter of Bluetooth 4.0 or later, and BlueZ 5.55 or later.",
    )


def _check_sockets(machine: Machine) -> Finding:
    subject = "RFCOMM"
    if hasattr(socket, "AF_BLUETOOTH"):
        return Finding(subject, State.OK, "This Python has Bluetooth sockets, for a Unicorn's address.")
    remedy = "Pair the headset, and name its serial device in place of its address."
    if machine.is_linux:
        remedy = (
            "Install Volistep with the system's own python3. "
            "Or run 'sudo rfcomm bind 0 ADDRESS', and name /dev/rfcomm0 in place of the address."
        )
    detail = "This Python was built without Bluetooth sockets, so it cannot open a Unicorn by its address."
    return Finding(subject, State.WARNING, detail, remedy)
