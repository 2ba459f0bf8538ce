"""One opening of a serial port, which never lets old lines pile up in the driver."""

import contextlib
import errno
import os
import sys
import time

import serial

from volistep_edge._errors import InputError
from volistep_edge._serial_bridge.lines import LineSplitter, encode_line

if sys.platform == "win32":
    PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_ERRORS = (OSError, termios.error)

_READ_TIMEOUT_S = 0.005
_STALL_S = 0.1
_BITS_PER_BYTE = 10
_REMEDIES = {
    errno.ENOENT: "Plug it in, or find its name with: python -m serial.tools.list_ports",
    errno.EACCES: "Join the group that owns it, which is dialout on Debian.",
    errno.EAGAIN: "Close the other program that has it open.",
    errno.EBUSY: "Close the other program that has it open.",
}


class Port:
    """Its methods raise one of `PORT_ERRORS` once it is unplugged."""

    def __init__(self, name: str, baud: int) -> None:
        try:
            self._serial = serial.Serial(
                name, baud, timeout=_READ_TIMEOUT_S, write_timeout=_STALL_S, exclusive=True
            )
        except (*PORT_ERRORS, ValueError) as error:
            number = getattr(error, "errno", None) or 0
            cause = "it is in use" if number == errno.EAGAIN else os.strerror(number) if number else error
            remedy = _REMEDIES.get(number, f"Check that it is a serial port that can run at {baud} baud.")
            raise InputError(f"Cannot open the serial port {name} ({cause}). {remedy}") from error
        self._byte_s = _BITS_PER_BYTE / baud
        self._splitter = LineSplitter()
        self._drained_s = 0.0

    def read_lines(self) -> list[bytes]:
        """Wait a few milliseconds at most."""
        return self._splitter.feed(self._serial.read(max(1, self._serial.in_waiting)))

    def is_free(self) -> bool:
        """Whether the last line has left. One that is long overdue is thrown away."""
        overdue_s = time.monotonic() - self._drained_s
        if overdue_s < 0:
            return False
        if not self._serial.out_waiting:
            return True
        if overdue_s > _STALL_S:
            self._serial.reset_output_buffer()
        return False

    def write(self, payload: bytes) -> None:
        line = encode_line(payload)
        try:
            self._serial.write(line)
        except serial.SerialTimeoutException:
            self._serial.reset_output_buffer()
        self._drained_s = max(self._drained_s, time.monotonic()) + len(line) * self._byte_s

    def close(self, last_words: bytes | None = None) -> None:
        with contextlib.suppress(*PORT_ERRORS):
            if last_words is not None:
                self.write(last_words)
                time.sleep(max(0.0, self._drained_s - time.monotonic()) + _STALL_S)
            if self._serial.out_waiting:  # closing would wait for it
                self._serial.reset_output_buffer()
        with contextlib.suppress(*PORT_ERRORS):
            self._serial.close()
