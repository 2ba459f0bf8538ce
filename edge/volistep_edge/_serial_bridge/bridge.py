"""MQTT to lines and back.

The bridge makes no heartbeat and keeps no lease. Both belong to the far end, so that a bridge that dies or
freezes is only a network that has gone silent.
"""

import logging
import threading
import time
from typing import NoReturn

from volistep_bridge._broker import Broker
from volistep_bridge._link import Link
from volistep_bridge._protocol import MAX_TICK_AGE_MS, encode, new_id
from volistep_edge._errors import InputError
from volistep_edge._serial_bridge.lines import decode_line
from volistep_edge._serial_bridge.outbox import Outbox
from volistep_edge._serial_bridge.port import PORT_ERRORS, Port

_logger = logging.getLogger(__name__)

_REOPEN_INTERVAL_S = 0.2
_SILENCE_WARNING_S = 3.0  # many boards restart when their port is opened


class SerialBridge:
    def __init__(self, broker: Broker, device: str, port_name: str, baud: int) -> None:
        self._port_name = port_name
        self._baud = baud
        self._title = f"{device} on {broker.url} to {port_name} at {baud} baud"
        self._lock = threading.Lock()
        self._outbox = Outbox()
        self._link = Link(
            broker,
            device,
            role="controller",
            subscribe=["command"],
            on_message=self._on_command,
            on_down=lambda: _logger.warning("lost the broker; connecting again"),
        )

    def run(self) -> NoReturn:
        """Serve until an exception, such as a signal's, and then halt the controller."""
        port = Port(self._port_name, self._baud)
        try:
            with self._link:
                _logger.info("bridging %s", self._title)
                while True:
                    try:
                        self._serve(port)
                    except PORT_ERRORS:
                        _logger.warning("lost %s; waiting for it to come back", self._port_name)
                    port.close()
                    port = self._reopen()
        finally:
            port.close(
                encode({"session": new_id(), "seq": 1, "cmd": "halt", "reason": "the bridge is closing"})
            )

    def _on_command(self, _name: str, payload: bytes, retained: bool) -> None:
        with self._lock:
            self._outbox.put(payload, retained=retained, now_s=time.monotonic())

    def _reopen(self) -> Port:
        while True:
            time.sleep(_REOPEN_INTERVAL_S)
            try:
                port = Port(self._port_name, self._baud)
            except InputError as error:
                _logger.debug("%s", error)
                continue
            with self._lock:
                self._outbox = Outbox()  # nothing is kept for a later connection
            _logger.info("%s is back", self._port_name)
            return port

    def _serve(self, port: Port) -> NoReturn:
        hearing = _Hearing(self._port_name, time.monotonic())
        while True:
            for line in port.read_lines():
                payload = decode_line(line)
                if payload is not None:
                    self._link.publish("controller", payload)
                hearing.note(line, is_sound=payload is not None, now_s=time.monotonic())
            hearing.warn_if_silent(time.monotonic())
            if port.is_free():
                with self._lock:
                    now_s = time.monotonic()
                    command = self._outbox.take(now_s, only_stops=hearing.has_gone_quiet(now_s))
                if command is not None:
                    port.write(command)


class _Hearing:
    """What has come from the far end, and what to tell the user about it."""

    def __init__(self, port_name: str, now_s: float) -> None:
        self._port_name = port_name
        self._heard_s = now_s
        self._was_heard = False
        self._told: str | None = None
        self._n_unsound = 0

    def note(self, line: bytes, *, is_sound: bool, now_s: float) -> None:
        if not is_sound:
            self._n_unsound += 1
            _logger.debug("not a sound line: %r", line)
            return
        if self._told != "heard":
            _logger.info("hearing the controller")
        self._heard_s, self._was_heard, self._told, self._n_unsound = now_s, True, "heard", 0

    def has_gone_quiet(self, now_s: float) -> bool:
        """It may have stopped reading too, and no motion sent now could echo a fresh tick."""
        return self._was_heard and now_s - self._heard_s > MAX_TICK_AGE_MS / 1000

    def warn_if_silent(self, now_s: float) -> None:
        if self._told != "silent" and now_s - self._heard_s > _SILENCE_WARNING_S:
            self._told = "silent"
            hint = (
                f"only {self._n_unsound} lines with no valid checksum. Check --baud; --debug shows them"
                if self._n_unsound
                else "and no other line. Check the cable and --baud, and that the controller runs"
            )
            _logger.warning("no heartbeat on %s for %g s, %s.", self._port_name, _SILENCE_WARNING_S, hint)
