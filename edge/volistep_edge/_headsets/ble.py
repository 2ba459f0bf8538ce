"""Bluetooth Low Energy, through bleak."""

import contextlib
import errno
import socket
import sys
import threading
import time
from functools import partial

from bleak import BleakClient

from volistep_edge._errors import InputError
from volistep_edge._headsets.bluetooth import Sighting, attached_devices, call, hang_up, look_around
from volistep_edge._headsets.driver import BleLink, bears_name
from volistep_edge._headsets.transport import Receive
from volistep_edge._printable import listed, printable

_SEARCH_S = 10.0
_RIVAL_SEARCH_S = 2.0
_CONNECT_S = 15.0
_REQUEST_S = 5.0
_WRITE_S = 1.0
_DISCONNECT_S = 3.0


class BleTransport:
    """`target` is an address or an advertised name. Empty, it is the only such headset in range."""

    _client: BleakClient

    def __init__(self, link: BleLink, target: str, stopping: threading.Event) -> None:
        self._link, self._target, self._stopping = link, target, stopping
        self._address = ""
        self._claim: socket.socket | None = None
        self._has_client = False
        self._dropped = threading.Event()
        self._failure: Exception | None = None

    def connect(self) -> dict[str, bytes]:
        sighting = self._find()
        # A client that is used again may call back twice for each notification.
        dropped = self._dropped = threading.Event()
        self._failure = None
        self._client = client = BleakClient(sighting.device, lambda _: dropped.set(), timeout=2 * _CONNECT_S)
        self._has_client = True
        call(client.connect(), "connecting", _CONNECT_S, self._stopping)
        return call(self._read_characteristics(), "reading its version", _REQUEST_S, self._stopping)

    def listen(self, receive: Receive) -> None:
        call(self._subscribe(receive), "subscribing", _REQUEST_S * len(self._link.notify), self._stopping)

    def write(self, command: bytes) -> None:
        call(self._write(command), "a command", _WRITE_S)

    def wait(self, seconds: float) -> None:
        if self._dropped.wait(seconds):
            raise self._failure or ConnectionError("it disconnected")

    def disconnect(self) -> None:
        # Even after the headset has gone, only this closes the client's own socket.
        if self._has_client:
            self._has_client = False
            self._dropped.set()
            with contextlib.suppress(ConnectionError):
                call(self._client.disconnect(), "disconnecting", _DISCONNECT_S)

    def close(self) -> None:
        if self._claim is not None:
            self._claim.close()

    def _is_wanted(self, sighting: Sighting) -> bool:
        if target := self._address or self._target:
            return target.casefold() in (sighting.device.address.casefold(), sighting.name.casefold())
        return bears_name(self._link, sighting.name)

    def _find(self) -> Sighting:
        attached = call(attached_devices(), "asking for Bluetooth", _REQUEST_S, self._stopping)
        found = [sighting for sighting in attached if sighting.is_connected and self._is_wanted(sighting)]
        is_named = bool(self._address or self._target)
        if not (found and is_named):
            search_s = _RIVAL_SEARCH_S if found else _SEARCH_S
            search = look_around(self._is_wanted, search_s, linger_s=0 if is_named else _RIVAL_SEARCH_S)
            heard = call(search, "scanning", search_s + _REQUEST_S, self._stopping)
            found = list({sighting.device.address: sighting for sighting in heard + found}.values())
        if not found:
            raise ConnectionError(f"it was not seen in {_SEARCH_S:g} s")
        if len(found) > 1:  # a guess could drive this orthosis from somebody else's head
            names = listed(f"{sighting.name} at {sighting.device.address}" for sighting in found)
            raise InputError(f"More than one is in range: {names}. Add a colon and the address of yours.")
        (sighting,) = found
        if not self._address:
            self._claim = _claim(sighting)
            self._address = sighting.device.address
        if sighting.is_connected:
            call(hang_up(sighting.device), "ending an old link", _REQUEST_S, self._stopping)
        return sighting

    async def _read_characteristics(self) -> dict[str, bytes]:
        values = {each.uuid: b"" for each in self._client.services.characteristics.values()}
        for uuid in self._link.read:
            if uuid in values:
                values[uuid] = bytes(await self._client.read_gatt_char(uuid))
        return values

    async def _subscribe(self, receive: Receive) -> None:
        dropped = self._dropped

        def hear(uuid: str, _: object, data: bytearray) -> None:
            if dropped.is_set():
                return
            try:
                receive(bytes(data), uuid, time.monotonic())
            except Exception as error:  # bleak's thread would only log it
                self._failure = error
                dropped.set()

        for uuid in self._link.notify:
            # The other way, AcquireNotify, loses a headset's first packets.
            await self._client.start_notify(uuid, partial(hear, uuid), bluez={"use_start_notify": True})

    async def _write(self, command: bytes) -> None:
        characteristic = self._client.services.get_characteristic(self._link.write)
        needs_response = characteristic is None or "write-without-response" not in characteristic.properties
        await self._client.write_gatt_char(self._link.write, command, response=needs_response)


def _claim(sighting: Sighting) -> socket.socket | None:
    """BlueZ lets programs share a link, so `check` could stop the stream under `run`.

    An abstract socket's name is a lock that no crash can leave behind. The socket takes no connections.
    """
    if sys.platform != "linux":
        return None
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0volistep/{sighting.device.address}")
    except OSError as error:
        claim.close()
        if error.errno == errno.EADDRINUSE:
            name = printable(sighting.name or sighting.device.address)
            raise InputError(f"Another Volistep command is using {name}. Stop that one first.") from None
        raise
    return claim
