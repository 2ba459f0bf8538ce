"""A driver on its transport."""

import contextlib
import logging
import threading
import time

from volistep_edge._errors import InputError
from volistep_edge._headsets.capture import CaptureWriter, WireEvent
from volistep_edge._headsets.driver import BleLink, Driver, take_commands
from volistep_edge._headsets.transport import POLL_S, Transport
from volistep_edge._printable import printable
from volistep_edge._sources.live import Deliver
from volistep_edge._sources.reception import Conversation, Reception

# Packets do not wait for this thread's turn. Only a command or the end of the stream does.
_STREAMING_POLL_S = 0.25

_log = logging.getLogger(__name__)


class Headset:
    """A `Device`. `name` is the driver's, as `--source` spells it."""

    remedy = (
        "Check that it is switched on, charged and near. "
        "'volistep scan' shows what is in reach, and 'volistep doctor' checks this machine."
    )

    def __init__(self, name: str, driver: type[Driver], target: str, capture: CaptureWriter | None) -> None:
        self.title = f"the {driver.title}" + (f" at {printable(target)}" if target else "")
        self.stopping = threading.Event()
        self._driver, self._capture = driver, capture
        self._conversation: Conversation | None = None
        self._is_connected = False
        self._transport: Transport
        if isinstance(driver.link, BleLink):
            from volistep_edge._headsets.ble import BleTransport

            self._transport = BleTransport(driver.link, target, self.stopping)
        elif target:
            from volistep_edge._headsets.ports import port_for

            self._transport = port_for(driver.link, target, driver.stop_commands, self.stopping)
        else:
            by_address = f"{name}:ADDRESS or " if driver.link.rfcomm_channel else ""
            raise InputError(
                f"Say where the {driver.title} is: {by_address}{name}:DEVICE. "
                "'volistep scan' shows what to write."
            )

    def open(self) -> None:
        if self._capture is not None:
            self._capture.open()
        if self._driver.caution:
            _log.warning("%s", self._driver.caution)
        _log.info("Connecting to %s.", self.title)

    def connect(self, reception: Reception, deliver: Deliver) -> None:
        characteristics = self._transport.connect()
        self._is_connected = True
        self._note(WireEvent(time.monotonic(), "connected", characteristics=characteristics))
        self._conversation = conversation = Conversation(reception, self._driver(), characteristics)

        def receive(data: bytes, characteristic: str, arrival_s: float) -> None:
            if self._capture is not None:
                self._capture.add(WireEvent(arrival_s, "received", data, characteristic))
            deliver(conversation.receive(data, characteristic, arrival_s))

        self._transport.listen(receive)

    def attend(self) -> None:
        assert self._conversation is not None
        for command in take_commands(self._conversation.driver):
            self._write(command)
            self._transport.wait(POLL_S)  # firmware may keep only the last of two quick commands
        self._transport.wait(_STREAMING_POLL_S if self._conversation.has_samples else POLL_S)

    def disconnect(self, reason: str) -> None:
        if self._conversation is not None:
            with contextlib.suppress(OSError):
                for command in self._driver.stop_commands:
                    self._write(command)
        self._transport.disconnect()
        if self._is_connected:
            self._note(WireEvent(time.monotonic(), "disconnected", reason=reason))
        self._conversation, self._is_connected = None, False

    def close(self) -> None:
        self._transport.close()
        if self._capture is not None:
            self._capture.close()

    def _write(self, command: bytes) -> None:
        self._note(WireEvent(time.monotonic(), "sent", command))
        self._transport.write(command)

    def _note(self, event: WireEvent) -> None:
        if self._capture is not None:
            self._capture.add(event)
