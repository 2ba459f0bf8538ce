"""Folders laid out as the /sys, /proc and /dev of a Raspberry Pi 4."""

import os

from volistep_edge._doctor.machine import Machine

UART = "fe201000.serial/serial0/serial0-0"
USB = "fd500000.pcie/pci0000:00/0000:01:00.0/usb1/1-1/1-1.3/1-1.3:1.0"
SDIO = "fe300000.mmcnr/mmc_host/mmc1/mmc1:0001/mmc1:0001:1"


class FakeBoard:
    def __init__(self, root, model="Raspberry Pi 4 Model B Rev 1.4"):
        self.root, self.answers = root, {}
        self.write("proc/device-tree/model", f"{model}\0")

    def machine(self, **changes):
        return Machine(self.root, ask=lambda *words: self.answers.get(" ".join(words), ""), **changes)

    def write(self, path, text):
        (self.root / path).parent.mkdir(parents=True, exist_ok=True)
        (self.root / path).write_text(f"{text}\n")
        return self.root / path

    def add_adapter(self, name="hci0", bus=UART, *, soft=0, hard=0):
        self._add_device("bluetooth", name, bus, {"rfkill1/soft": soft, "rfkill1/hard": hard})

    def add_interface(self, name="wlan0", bus=SDIO, *, state="up", mhz=None):
        self._add_device("net", name, bus, {"operstate": state})
        if mhz:
            self.answers[f"iw dev {name} info"] = (
                f"Interface {name}\n\ttype managed\n\tchannel 6 ({mhz} MHz), width: 20 MHz\n"
            )

    def _add_device(self, device_class, name, bus, files):
        folder = f"sys/devices/platform/soc/{bus}/{device_class}/{name}"
        for file, text in files.items():
            self.write(f"{folder}/{file}", text)
        link = self.root / "sys/class" / device_class / name
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(os.path.relpath(self.root / folder, link.parent))


def said(findings, subject):
    """The state of the one finding about `subject`, and its words."""
    (finding,) = [finding for finding in findings if finding.subject == subject]
    return finding.state, f"{finding.detail} {finding.remedy}"
