"""Streams of bytes: serial devices, and RFCOMM sockets."""

import contextlib
import errno
import os
import re
import select
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import SerialLink
from volistep_edge._headsets.transport import POLL_S, Receive, Transport

_ADDRESS = re.compile(r"((?:[0-9A-F]{2}:){5}[0-9A-F]{2})(?:/(.*))?", re.IGNORECASE)
_RFCOMM_CHANNELS = [str(channel) for channel in range(1, 31)]
_CONNECT_S = 15.0
_WRITE_S = 1.0
_QUIET_S = 0.2
_LONGEST_DRAIN_S = 2.0
_SERIAL_HINTS: dict[int | None, str] = {
    errno.ENOENT: "there is no such device",
    errno.EACCES: "this user may not open it, and must join the group dialout",
    errno.EAGAIN: "another program is using it",
}


def port_for(link: SerialLink, target: str, stop: Sequence[bytes], stopping: threading.Event) -> Transport:
    """`target` is a serial device, or a Bluetooth address with an optional /CHANNEL."""
    match = _ADDRESS.fullmatch(target)
    if match is None:
        return _SerialPort(target, link.baud, stop, stopping)
    if link.rfcomm_channel is None:
        raise InputError("This headset has no Bluetooth address. Name its serial device.")
    address, channel = match[1].upper(), match[2] or str(link.rfcomm_channel)
    if channel not in _RFCOMM_CHANNELS:
        raise InputError(f"An RFCOMM channel is a number from 1 to 30, not {channel!r}.")
    if not hasattr(socket, "AF_BLUETOOTH"):
        raise InputError(
            "This Python was built without Bluetooth sockets. "
            f"Run 'sudo rfcomm bind 0 {address} {channel}' and "
            "name /dev/rfcomm0 in place of the address, or install Volistep with the system's own python3."
        )
    return RfcommPort((address, int(channel)), stop, stopping)


class _Port(ABC):
    def __init__(self, stop_commands: Sequence[bytes], stopping: threading.Event) -> None:
        self._stop_commands, self._stopping = stop_commands, stopping
        self._receive: Receive = lambda *_: None

    def connect(self) -> dict[str, bytes]:
        self._open()
        # A session that crashed leaves the headset streaming, and old samples in the buffers.
        for command in self._stop_commands:
            self.write(command)
        began_s = heard_s = time.monotonic()
        while self._stop_commands and not self._stopping.is_set():
            if self._read():
                heard_s = time.monotonic()
            if time.monotonic() > min(heard_s + _QUIET_S, began_s + _LONGEST_DRAIN_S):
                break
        return {}

    def listen(self, receive: Receive) -> None:
        self._receive = receive

    def wait(self, seconds: float) -> None:
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            if data := self._read():
                self._receive(data, "", time.monotonic())

    def close(self) -> None:  # noqa: B027
        """Nothing outlasts a connection."""

    @abstractmethod
    def write(self, command: bytes) -> None: ...

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _read(self) -> bytes:
        """Return bytes as soon as there are any, or none after `POLL_S`."""


class _SerialPort(_Port):
    def __init__(self, device: str, baud: int, stop: Sequence[bytes], stopping: threading.Event) -> None:
        super().__init__(stop, stopping)
        self._device, self._baud = device, baud
        self._serial: Any = None

    def write(self, command: bytes) -> None:
        self._serial.write(command)

    def disconnect(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()

    def _open(self) -> None:
        import serial

        try:
            self._serial = serial.Serial(
                self._device, self._baud, timeout=POLL_S, write_timeout=_WRITE_S, exclusive=True
            )
        except OSError as error:
            raise ConnectionError(_SERIAL_HINTS.get(error.errno, str(error))) from error
        except Exception as error:  # termios has an error of its own, for a device unplugged just now
            raise ConnectionError(str(error)) from error
        # An FTDI dongle otherwise holds bytes back for 16 ms. Other devices and systems have no such mode.
        with contextlib.suppress(AttributeError, NotImplementedError, ValueError):
            self._serial.set_low_latency_mode(True)

    def _read(self) -> bytes:
        first: bytes = self._serial.read(1)
        return first and first + self._serial.read(self._serial.in_waiting)


def _rfcomm_socket() -> socket.socket:
    return socket.socket(socket.AF_BLUETOOTH, socket.SOCK_STREAM, socket.BTPROTO_RFCOMM)


class RfcommPort(_Port):
    _socket: socket.socket

    def __init__(self, address: tuple[str, int], stop: Sequence[bytes], stopping: threading.Event) -> None:
        super().__init__(stop, stopping)
        self._address = address
        self._held = contextlib.ExitStack()

    def write(self, command: bytes) -> None:
        self._socket.sendall(command)

    def disconnect(self) -> None:
        self._held.close()

    def _open(self) -> None:
        self._socket = self._held.enter_context(_rfcomm_socket())
        self._socket.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            self._socket.connect(self._address)
        give_up_s = time.monotonic() + _CONNECT_S
        while not any(select.select([], [self._socket], [self._socket], POLL_S)):
            if self._stopping.is_set() or time.monotonic() > give_up_s:
                raise TimeoutError(f"connecting took over {_CONNECT_S:g} s")
        if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise ConnectionError(f"{os.strerror(code).lower()} (it must be paired first)")
        self._socket.settimeout(_WRITE_S)

    def _read(self) -> bytes:
        if not select.select([self._socket], [], [], POLL_S)[0]:
            return b""
        if not (data := self._socket.recv(4096)):
            raise ConnectionError("it hung up")
        return data
