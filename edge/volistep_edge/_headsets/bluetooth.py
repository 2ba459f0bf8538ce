"""The machine's Bluetooth: bleak's event loop, bounded calls into it, and finding devices."""

import asyncio
import contextlib
import functools
import sys
import threading
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from dataclasses import dataclass
from typing import Any, TypeVar

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from volistep_edge._headsets.transport import POLL_S

_Result = TypeVar("_Result")
_CLEAN_UP_S = 1.0
_DEVICE = "org.bluez.Device1"


@dataclass(frozen=True)
class Sighting:
    device: BLEDevice
    name: str
    rssi_dbm: int | None = None
    is_connected: bool = False


@functools.cache
def _loop() -> asyncio.AbstractEventLoop:
    """One for the whole process, since bleak keeps a connection to the system for each loop that it sees."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bluetooth", daemon=True).start()
    return loop


def call(
    work: Coroutine[Any, Any, _Result], doing: str, timeout_s: float, stopping: threading.Event | None = None
) -> _Result:
    """Run `work` on the loop. Whatever goes wrong comes back as a `ConnectionError` about `doing` it."""
    return asyncio.run_coroutine_threadsafe(_bounded(work, doing, timeout_s, stopping), _loop()).result()


async def _bounded(
    work: Coroutine[Any, Any, _Result], doing: str, timeout_s: float, stopping: threading.Event | None
) -> _Result:
    task, give_up_s = asyncio.create_task(work), time.monotonic() + timeout_s
    while not task.done() and time.monotonic() < give_up_s and not (stopping and stopping.is_set()):
        await asyncio.wait([task], timeout=POLL_S)
    # bleak cleans up by asking BlueZ, which may be just what hangs. The second cancellation ends that.
    for _ in range(2):
        if task.cancel():
            await asyncio.wait([task], timeout=_CLEAN_UP_S)
    if not task.done() or task.cancelled():
        raise ConnectionError(f"{doing} took over {timeout_s:g} s")
    try:
        return task.result()
    except Exception as error:
        raise ConnectionError(f"{doing} failed ({_in_words(error)})") from error


def _in_words(error: Exception) -> str:
    if isinstance(error, FileNotFoundError | ConnectionRefusedError) or "ServiceUnknown" in str(error):
        return "the Bluetooth service is not running"
    first = error.args[0] if error.args else None
    words = first if isinstance(first, str) and not first.startswith("org.") else str(error)
    return words.rstrip(".") or type(error).__name__


async def look_around(
    wanted: Callable[[Sighting], bool], seconds: float, *, linger_s: float, classic_too: bool = False
) -> list[Sighting]:
    """Listen to adverts for `seconds`, but for no more than `linger_s` after the first wanted one."""
    seen: dict[str, Sighting] = {}
    found = asyncio.Event()

    def note(device: BLEDevice, advert: AdvertisementData) -> None:
        sighting = Sighting(device, advert.local_name or device.name or "", advert.rssi)
        if wanted(sighting):
            seen[device.address] = sighting
            found.set()

    async with BleakScanner(note, bluez={"filters": {"Transport": "auto" if classic_too else "le"}}):
        until_s = time.monotonic() + seconds
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(found.wait(), seconds)
        await asyncio.sleep(min(linger_s, until_s - time.monotonic()))
    return list(seen.values())


async def attached_devices() -> list[Sighting]:
    """What BlueZ has paired or connected. Those need not advertise, so a scan misses them."""
    if sys.platform != "linux":
        return []
    sightings = []
    for path, fields in (await bluez_objects(_DEVICE)).items():
        if fields.get("Paired") or fields.get("Connected"):
            name = fields.get("Name", "")
            device = BLEDevice(fields["Address"], name, {"path": path, "props": fields})
            sightings.append(Sighting(device, name, is_connected=bool(fields.get("Connected"))))
    return sightings


async def bluez_objects(interface: str) -> dict[str, dict[str, Any]]:
    """The properties of each object that has `interface`, by its path."""
    async with _bluez() as ask:
        (objects,) = await ask("/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
    return {
        path: {name: variant.value for name, variant in interfaces[interface].items()}
        for path, interfaces in objects.items()
        if interface in interfaces
    }


async def hang_up(device: BLEDevice) -> None:
    """End a link that BlueZ kept after its program died."""
    async with _bluez() as ask:
        await ask(device.details["path"], _DEVICE, "Disconnect")


@contextlib.asynccontextmanager
async def _bluez() -> AsyncIterator[Callable[[str, str, str], Coroutine[Any, Any, list[Any]]]]:
    from dbus_fast import BusType, Message
    from dbus_fast.aio import MessageBus

    async def ask(path: str, interface: str, member: str) -> list[Any]:
        reply = await bus.call(Message("org.bluez", path, interface, member))
        if reply.error_name:
            raise ConnectionError(reply.error_name)
        return list(reply.body)

    bus = MessageBus(bus_type=BusType.SYSTEM)
    try:
        await bus.connect()
        yield ask
    finally:
        bus.disconnect()
