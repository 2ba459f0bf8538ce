"""The Bluetooth adapters and Wi-Fi interfaces that Linux knows of."""

from dataclasses import dataclass
from pathlib import Path

from volistep_edge._board import read_attribute
from volistep_edge._doctor.machine import Machine


@dataclass(frozen=True)
class Adapter:
    name: str
    is_on_usb: bool
    is_soft_blocked: bool
    is_hard_blocked: bool


def bluetooth_adapters(machine: Machine) -> list[Adapter]:
    return [
        Adapter(path.name, _is_on(path, "usb", machine), _is_blocked(path, "soft"), _is_blocked(path, "hard"))
        for path in machine.members("bluetooth", "hci*")
        if ":" not in path.name  # hci0:11 is a connection
    ]


def built_in_wifi_in_use(machine: Machine) -> list[str]:
    """On a Pi, the chip that does both Wi-Fi and Bluetooth hangs on an SD-card bus."""
    return [
        path.name
        for path in machine.members("net")
        if _is_on(path, "mmc_host", machine) and read_attribute(path / "operstate") == "up"
    ]


def _is_on(device: Path, bus: str, machine: Machine) -> bool:
    parts = device.resolve().parts[len(machine.root.resolve().parts) :]
    return any(part.startswith(bus) for part in parts)


def _is_blocked(adapter: Path, how: str) -> bool:
    return any(read_attribute(path) == "1" for path in adapter.glob(f"rfkill*/{how}"))
