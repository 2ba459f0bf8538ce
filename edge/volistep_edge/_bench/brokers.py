"""Brokers of the bench's own, each on a free loopback port."""

import contextlib
import logging
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from volistep_bridge._broker import Broker
from volistep_edge._bench.child import Child
from volistep_edge._embedded_broker import LOOPBACK, embedded_broker, free_port
from volistep_edge._errors import RunError

STAND_IN = "none"

_STARTING_S = 10.0

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def private_broker() -> Iterator[tuple[Broker, str]]:
    """Give the best that this machine has, and its kind: `mosquitto`, `embedded` or `STAND_IN`."""
    with contextlib.ExitStack() as stack:
        found = None
        if program := _find_mosquitto():
            try:
                found = stack.enter_context(_mosquitto(program)), "mosquitto"
            except RunError as error:
                _log.warning("%s", error)
        if found is None and find_spec("iotcore") is not None:
            found = stack.enter_context(embedded_broker()), "embedded"
        yield found or (stack.enter_context(stand_in()), STAND_IN)


@contextlib.contextmanager
def stand_in() -> Iterator[Broker]:
    with Child("The broker's stand-in", "stand_in") as child:
        yield Broker.from_url(f"mqtt://{LOOPBACK}:{child.answer()['port']}")


def _find_mosquitto() -> str | None:
    # Debian and Homebrew put it outside an ordinary user's path.
    folders = [os.environ.get("PATH", os.defpath), "/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin"]
    return shutil.which("mosquitto", path=os.pathsep.join(folders))


@contextlib.contextmanager
def _mosquitto(program: str) -> Iterator[Broker]:
    port = free_port()
    with contextlib.ExitStack() as stack:
        try:
            with tempfile.TemporaryDirectory(prefix="volistep-bench-") as folder:
                settings = Path(folder, "mosquitto.conf")
                settings.write_text(
                    f"listener {port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\nlog_dest none\n"
                )
                process = subprocess.Popen(
                    [program, "-c", settings],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                )
                stack.callback(process.wait)
                stack.callback(process.kill)
                _await_port(process, port)
        except OSError as error:
            raise RunError(f"{program} did not start ({error}), so the bench goes on without it.") from error
        yield Broker.from_url(f"mqtt://{LOOPBACK}:{port}")


def _await_port(process: "subprocess.Popen[bytes]", port: int) -> None:
    give_up_s = time.monotonic() + _STARTING_S
    while process.poll() is None:
        with socket.socket() as probe:
            if probe.connect_ex((LOOPBACK, port)) == 0:
                return
        if time.monotonic() > give_up_s:
            raise TimeoutError(f"it did not listen within {_STARTING_S:g} s")
        time.sleep(0.01)
    raise ChildProcessError(f"it ended with status {process.returncode}")
