"""Mosquitto on a set-up from `volistep broker-setup`."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from tests.support.command import volistep
from tests.support.mosquitto import Mosquitto, find_program, free_port
from volistep_edge._broker_setup.mosquitto import safe_name


class SecuredMosquitto(Mosquitto):
    def __init__(self, folder, devices, *options):
        find_program("openssl", "openssl")
        self.folder, self.port = folder, free_port()
        self.url = f"mqtts://127.0.0.1:{self.port}"
        self.config = folder / "mosquitto.conf"
        named = [f"--device={device}" for device in devices]
        self.report = volistep("broker-setup", folder, "--port", self.port, *named, *options)
        assert self.report.returncode == 0, self.report.stderr

    def login(self, device, role):
        return self.folder / "logins" / safe_name(device) / role

    def options(self, device, role):
        return ["--broker", self.url, f"--device={device}", "--login", self.login(device, role)]


@contextlib.contextmanager
def reachable_folder():
    """Unlike pytest's folders, one that Mosquitto can still enter once it has given up root."""
    folder = Path(tempfile.mkdtemp(dir="/tmp"))
    try:
        folder.chmod(0o755)
        yield folder
    finally:
        shutil.rmtree(folder)
