"""A stand-in for BlueZ on a private D-Bus, with simulated headsets in range. bleak itself is unmodified."""

import asyncio
import contextlib
import os
import secrets
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from unittest import mock

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from tests.support.headsets import Worn
from tests.support.mosquitto import PATIENCE_S, find_program

ADAPTER = "/org/bluez/hci0"
DEVICE, CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
OBJECTS = "org.freedesktop.DBus.ObjectManager"
SIGNATURES = {str: "s", bool: "b", int: "n", list: "as", bytes: "ay"}
CONFIGURATION = """<busconfig><listen>unix:path={socket}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
</busconfig>"""


def variants(fields):
    return {
        name: Variant("o" if name in ("Adapter", "Device", "Service") else SIGNATURES[type(value)], value)
        for name, value in fields.items()
    }


class Peripheral(Worn):
    def __init__(self, headset, signal, *, paired=False):
        super().__init__(headset, signal)
        # Random, since tests that run side by side must not claim the same headset.
        self.address = "02:" + secrets.token_bytes(5).hex(":").upper()
        self.path = f"{ADAPTER}/dev_{self.address.replace(':', '_')}"
        self.paths = {
            uuid: f"{self.path}/service0001/char{2 + 2 * index:04x}"
            for index, uuid in enumerate(headset.characteristics)
        }
        self.paired, self.in_range, self.is_connected = paired, True, False
        self.subscribed = set()
        self.has_subscriber = threading.Event()
        self.connections = 0


class BlueZ:
    """While it is entered, this process and its children take its bus for the system's.

    Attributes
    ----------
    unanswered
        The names of methods that get no reply, as from a bluetoothd that hangs.
    """

    def __init__(self):
        self.unanswered = set()
        self._peripherals = {}
        self._objects = {
            ADAPTER: {
                "org.bluez.Adapter1": {"Address": "02:00:00:00:00:00", "Powered": True, "Roles": ["central"]}
            }
        }
        self._outbox = []
        self._scanners = set()

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # short enough for a socket
            (folder / "bus.conf").write_text(CONFIGURATION.format(socket=folder / "bus"))
            words = ["--config-file", folder / "bus.conf", "--nofork", "--print-address"]
            program = find_program("dbus-daemon", "dbus-daemon")
            daemon = stack.enter_context(
                subprocess.Popen(
                    [program, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
                )
            )
            stack.callback(daemon.kill)
            self.address = daemon.stdout.readline().strip()
            stack.enter_context(mock.patch.dict(os.environ, DBUS_SYSTEM_BUS_ADDRESS=self.address))
            # With no address, bleak would reach the machine's real Bluetooth.
            assert os.environ["DBUS_SYSTEM_BUS_ADDRESS"].startswith(f"unix:path={folder}/bus,")
            self._ready, self._ended = threading.Event(), threading.Event()
            thread = threading.Thread(target=asyncio.run, args=(self._serve(),), daemon=True)
            thread.start()
            stack.callback(thread.join, PATIENCE_S)
            stack.callback(self._ended.set)
            assert self._ready.wait(PATIENCE_S)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def add(self, headset, signal=None, **options):
        peripheral = Peripheral(headset, signal, **options)
        self._do(self._peripherals.__setitem__, peripheral.path, peripheral)
        if peripheral.paired:
            self._do(self._advertise, peripheral)
        return peripheral

    def drop(self, peripheral):
        self._do(self._disconnect, peripheral)

    def leave_connected(self, peripheral):
        """As a program that was killed would."""
        self._do(self._connect, peripheral)

    def power_off(self):
        self._do(self._change, ADAPTER, "org.bluez.Adapter1", {"Powered": False})

    def _do(self, function, *arguments):
        async def call():
            function(*arguments)

        asyncio.run_coroutine_threadsafe(call(), self._loop).result(PATIENCE_S)

    async def _serve(self):
        self._loop = asyncio.get_running_loop()
        bus = await MessageBus(bus_address=self.address).connect()
        bus.add_message_handler(self._answer)
        await bus.request_name("org.bluez")
        self._news = asyncio.Event()
        self._ready.set()
        advertised_s = 0.0
        while not self._ended.is_set():
            advertising = self._scanners and time.monotonic() > advertised_s + 0.02
            advertised_s = time.monotonic() if advertising else advertised_s
            for peripheral in self._peripherals.values():
                self._notify(peripheral, peripheral.due())
                if advertising and peripheral.in_range and not peripheral.is_connected:
                    self._advertise(peripheral)
            self._news.clear()
            while self._outbox:
                batch, self._outbox = self._outbox[:50], self._outbox[50:]
                for message in batch:
                    await bus.send(message)
                if self._outbox:
                    await asyncio.sleep(0.002)  # a full socket would end the connection
            timer = self._loop.call_later(0.015, self._news.set)
            await self._news.wait()
            timer.cancel()
        bus.disconnect()
        await bus.wait_for_disconnect()

    def _answer(self, call):
        if call.message_type is not MessageType.METHOD_CALL:
            return None
        if call.member not in self.unanswered:
            self._outbox.append(Message.new_method_return(call, *self._obey(call)))
            self._news.set()
        return True

    def _obey(self, call):
        if call.member == "GetManagedObjects":
            objects = {
                path: {name: variants(fields) for name, fields in interfaces.items()}
                for path, interfaces in self._objects.items()
            }
            return "a{oa{sa{sv}}}", [objects]
        if call.path == ADAPTER:
            if call.member != "SetDiscoveryFilter":
                (self._scanners.add if call.member == "StartDiscovery" else self._scanners.discard)(
                    call.sender
                )
            return ()
        peripheral = self._peripherals[call.path.partition("/service")[0]]
        uuid = next((uuid for uuid, path in peripheral.paths.items() if path == call.path), None)
        match call.member:
            case "Connect":
                self._connect(peripheral)
            case "Disconnect":
                self._disconnect(peripheral)
            case "ReadValue":
                return "ay", [peripheral.headset.characteristics[uuid]]
            case "WriteValue":
                self._notify(peripheral, peripheral.obey(bytes(call.body[0])))
            case "StartNotify":
                peripheral.subscribed.add(uuid)
                peripheral.has_subscriber.set()
                if len(peripheral.subscribed) == 1:
                    self._notify(peripheral, peripheral.headset.connect())
        return ()

    def _advertise(self, peripheral):
        if peripheral.path in self._objects:
            self._change(peripheral.path, DEVICE, {"RSSI": -60})
            return
        name = peripheral.headset.name
        fields = {"Address": peripheral.address, "Name": name, "Alias": name, "Adapter": ADAPTER, "UUIDs": []}
        states = {"RSSI": -60, "Paired": peripheral.paired, "Connected": False, "ServicesResolved": False}
        self._add_object(peripheral.path, DEVICE, fields | states)

    def _connect(self, peripheral):
        peripheral.is_connected = True
        peripheral.connections += 1
        self._change(peripheral.path, DEVICE, {"Connected": True})
        service = f"{peripheral.path}/service0001"
        if service not in self._objects:
            fields = {
                "UUID": "0000fe84-0000-1000-8000-00805f9b34fb",
                "Device": peripheral.path,
                "Primary": True,
            }
            self._add_object(service, "org.bluez.GattService1", fields)
            for uuid, path in peripheral.paths.items():
                flags = ["read", "notify", "write-without-response"]
                self._add_object(path, CHARACTERISTIC, {"UUID": uuid, "Service": service, "Flags": flags})
        self._change(peripheral.path, DEVICE, {"ServicesResolved": True})

    def _disconnect(self, peripheral):
        peripheral.is_connected = peripheral.headset.is_streaming = False
        peripheral.subscribed.clear()
        self._change(peripheral.path, DEVICE, {"ServicesResolved": False})
        self._change(peripheral.path, DEVICE, {"Connected": False})

    def _notify(self, peripheral, notifications):
        for uuid, data in notifications:
            if uuid in peripheral.subscribed:
                self._change(peripheral.paths[uuid], CHARACTERISTIC, {"Value": data})

    def _add_object(self, path, interface, fields):
        self._objects[path] = {interface: fields}
        body = [path, {interface: variants(fields)}]
        self._outbox.append(Message.new_signal("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", body))

    def _change(self, path, interface, fields):
        self._objects[path][interface].update(fields)
        body = [interface, variants(fields), []]
        self._outbox.append(
            Message.new_signal(path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)
        )
