import os
import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.home import home_process
from tests.support.mosquitto import PATIENCE_S, find_program
from volistep_edge._cli.main import _build_parser

UNIT = Path(__file__).parents[2] / "edge" / "service" / "volistep-home.service"


def analyse(*words):
    return subprocess.run(
        [find_program("systemd-analyze", "systemd"), *words], capture_output=True, text=True
    )


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/volistep/bin/volistep", sys.executable))
    verified = analyse("verify", unit)
    assert (verified.returncode, UNIT.name in verified.stderr) == (0, False), verified.stderr
    assert analyse("security", "--offline=yes", "--threshold=25", unit).returncode == 0


def test_the_units_command_line_is_valid():
    (line,) = (line for line in UNIT.read_text().splitlines() if line.startswith("ExecStart="))
    words = shlex.split(line)[1:]
    assert _build_parser(words).parse_args(words).data_dir == Path("/var/lib/volistep")


@pytest.mark.realtime
def test_it_reports_ready_feeds_the_watchdog_and_says_when_it_stops(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(PATIENCE_S)
        with home_process(tmp_path / "data", env=os.environ | {"NOTIFY_SOCKET": systemd.getsockname()}) as (
            process,
            _,
        ):
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            process.send_signal(signal.SIGTERM)
            while (message := systemd.recv(99)) == b"WATCHDOG=1":
                pass
            assert (message, process.wait(PATIENCE_S)) == (b"STOPPING=1", 0)
