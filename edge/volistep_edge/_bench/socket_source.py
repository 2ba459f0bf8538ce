"""A live headset whose RFCOMM socket is a loopback one. Its thread, reads and driver are the real ones."""

import socket
import threading
from typing import Any

from volistep_edge._bench.plain_driver import plain_driver
from volistep_edge._embedded_broker import LOOPBACK
from volistep_edge._headsets.driver import Driver
from volistep_edge._headsets.ports import RfcommPort
from volistep_edge._headsets.unicorn import Unicorn
from volistep_edge._sources.headset import Headset
from volistep_edge._sources.live import LiveSource, Patience
from volistep_edge._stream import Block, StreamInfo

GO = b"go"


class _LoopbackPort(RfcommPort):
    def _open(self) -> None:
        self._socket = self._held.enter_context(socket.create_connection(self._address))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class _LoopbackHeadset(Headset):
    def __init__(self, driver: type[Driver], port: int) -> None:
        super().__init__("bench", driver, "loopback", None)
        self._transport = self.port = _LoopbackPort((LOOPBACK, port), (), self.stopping)


class SocketSource:
    """Connects at the first `read`, and says `GO` once it keeps what it hears.

    The sender then knows which sample begins the stream, and a cold start holds no wait for a headset.
    Without `channels` and `rate_hz`, the headset is a Unicorn. Other options are `LiveSource`'s.
    """

    def __init__(
        self,
        ended: threading.Event,
        port: int,
        channels: list[str] | None = None,
        rate_hz: float = 0.0,
        **live_options: Any,
    ) -> None:
        self._ended = ended
        self._driver = Unicorn if channels is None else plain_driver(channels, rate_hz)
        self._headset = _LoopbackHeadset(self._driver, port)
        self._live = LiveSource(self._headset, Patience(settle_s=0.0), **live_options)
        self._is_connected = False

    def open(self) -> StreamInfo:
        return self._driver().info

    def read(self, timeout_s: float) -> Block | None:
        if self._ended.is_set():
            raise EOFError
        if not self._is_connected:
            self._is_connected = True
            self._live.open()
            self._live.read(0.0)
            self._headset.port.write(GO)
        return self._live.read(timeout_s)

    def close(self) -> None:
        self._live.close()
