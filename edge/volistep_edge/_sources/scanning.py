"""Which headsets are in reach, and what to give `--source` for each."""

from collections.abc import Mapping
from dataclasses import dataclass

from volistep_edge._headsets.driver import Driver, SerialLink, bears_name

_ANSWER_S = 5.0


@dataclass(frozen=True)
class Find:
    source: str
    headset: str
    name: str
    rssi_dbm: int | None = None
    note: str = ""


def scan_bluetooth(drivers: Mapping[str, type[Driver]], seconds: float) -> list[Find]:
    """Raises `ConnectionError` if Bluetooth does not work."""
    from volistep_edge._headsets.bluetooth import attached_devices, call, look_around

    attached = call(attached_devices(), "asking for Bluetooth", _ANSWER_S)
    search = look_around(lambda _: True, seconds, linger_s=seconds, classic_too=True)
    heard = call(search, "scanning", seconds + _ANSWER_S)
    finds = []
    for address, sighting in {each.device.address: each for each in attached + heard}.items():
        for kind, driver in drivers.items():
            if bears_name(driver.link, sighting.name):
                notes = [driver.caution]
                if sighting.rssi_dbm is None:
                    notes.append("Already connected." if sighting.is_connected else "Paired; it may be off.")
                note = " ".join(filter(None, notes))
                finds.append(Find(f"{kind}:{address}", driver.title, sighting.name, sighting.rssi_dbm, note))
    return sorted(finds, key=lambda find: (find.rssi_dbm is None, -(find.rssi_dbm or 0)))


def scan_serial(drivers: Mapping[str, type[Driver]]) -> list[Find]:
    """No device is opened."""
    from serial.tools.list_ports import comports

    note = "A dongle with this chip; the board itself was not asked."
    return [
        Find(f"{kind}:{port.device}", driver.title, port.description, note=note)
        for port in sorted(comports())
        for kind, driver in drivers.items()
        if isinstance(driver.link, SerialLink) and driver.link.usb_id == (port.vid, port.pid)
    ]


def scan_lsl(seconds: float) -> list[Find]:
    from volistep_edge._sources.lsl import import_pylsl

    return [
        Find(
            f"lsl:{stream.name()}",
            "LSL stream",
            stream.name(),
            note=f"{stream.channel_count()} channels of {stream.type() or 'no type'} "
            f"at {stream.nominal_srate():g} Hz, from {stream.hostname()}.",
        )
        for stream in import_pylsl().resolve_streams(seconds)
        if stream.nominal_srate()
    ]
