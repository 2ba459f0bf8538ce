"""What this machine is, and whether heat or its power supply is slowing it down.

The facts come from Linux's /proc and /sys under `root`. One that the system does not give is None.
"""

import os
import platform
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

UNDERVOLTAGE = "undervoltage"

_ROOT = Path("/")
# Bits 0 to 3 of the Pi firmware's answer. The same causes start again at bit 16, as "since boot".
_THROTTLING_CAUSES = (UNDERVOLTAGE, "frequency capped", "throttled", "soft temperature limit")
_SINCE_BOOT_BIT = 16
_PROCESSOR_ZONES = ("cpu", "soc", "x86_pkg")
_ANSWER_S = 2.0


@dataclass(frozen=True)
class Board:
    name: str
    architecture: str
    cores: int | None
    memory_mb: float | None
    system: str
    python: str

    @property
    def is_raspberry_pi(self) -> bool:
        return self.name.startswith("Raspberry Pi")


@dataclass(frozen=True)
class Condition:
    """The board at one moment.

    Attributes
    ----------
    throttling, throttling_since_boot
        The causes that a Raspberry Pi reports: empty for none, and None where it cannot be known. Without
        access to the firmware, only an undervoltage at this moment is seen.
    """

    governor: str | None
    frequency_mhz: float | None
    temperature_c: float | None
    throttling: tuple[str, ...] | None
    throttling_since_boot: tuple[str, ...] | None


def read_board(root: Path = _ROOT) -> Board:
    processor = _field(root / "proc/cpuinfo", "model name") or platform.processor()
    memory_kb = _number((_field(root / "proc/meminfo", "MemTotal") or "").removesuffix("kB"))
    return Board(
        name=read_attribute(root / "proc/device-tree/model") or processor or "unknown",
        architecture=platform.machine(),
        cores=os.cpu_count(),
        memory_mb=None if memory_kb is None else round(memory_kb * 1024 / 1e6),
        system=f"{platform.system()} {platform.release()}",
        python=platform.python_version(),
    )


def ask_program(program: str, *words: str) -> str:
    """Return what a program prints, or nothing. Debian leaves /usr/sbin off an ordinary user's path."""
    path = shutil.which(program) or f"/usr/sbin/{program}"
    try:
        answer = subprocess.run([path, *words], capture_output=True, timeout=_ANSWER_S, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return answer.stdout.decode(errors="replace")


def read_condition(root: Path = _ROOT, ask: Callable[..., str] = ask_program) -> Condition:
    policies = sorted((root / "sys/devices/system/cpu").glob("cpu[0-9]*/cpufreq"))
    governors = sorted({name for policy in policies if (name := read_attribute(policy / "scaling_governor"))})
    rates_khz = [
        rate for policy in policies if (rate := _number(read_attribute(policy / "scaling_cur_freq")))
    ]
    throttling, since_boot = _throttling(root, ask("vcgencmd", "get_throttled"))  # it needs the group 'video'
    return Condition(
        governor=", ".join(governors) or None,
        frequency_mhz=round(max(rates_khz) / 1000) if rates_khz else None,
        temperature_c=_temperature_c(root),
        throttling=throttling,
        throttling_since_boot=since_boot,
    )


def _temperature_c(root: Path) -> float | None:
    readings = [
        millidegrees / 1000
        for zone in (root / "sys/class/thermal").glob("thermal_zone*")
        if (read_attribute(zone / "type") or "").startswith(_PROCESSOR_ZONES)
        and (millidegrees := _number(read_attribute(zone / "temp"))) is not None
    ]
    return round(max(readings), 1) if readings else None


def _throttling(root: Path, firmware_answer: str) -> tuple[tuple[str, ...] | None, tuple[str, ...] | None]:
    if match := re.search(r"throttled=0x([0-9a-fA-F]+)", firmware_answer):
        bits = int(match[1], 16)
        return _causes(bits), _causes(bits >> _SINCE_BOOT_BIT)
    # The firmware's own file in /sys is deprecated, and this alarm is what replaces it.
    for sensor in (root / "sys/class/hwmon").glob("hwmon*"):
        if (
            read_attribute(sensor / "name") == "rpi_volt"
            and read_attribute(sensor / "in0_lcrit_alarm") == "1"
        ):
            return (UNDERVOLTAGE,), None
    return None, None


def _causes(bits: int) -> tuple[str, ...]:
    return tuple(cause for bit, cause in enumerate(_THROTTLING_CAUSES) if bits >> bit & 1)


def read_attribute(path: Path) -> str | None:
    """The text of a file in /sys or /proc."""
    try:
        return path.read_bytes().decode(errors="replace").strip("\0 \t\n") or None
    except OSError:
        return None


def _field(path: Path, name: str) -> str | None:
    match = re.search(rf"^{name}\s*:[ \t]*(.+)$", read_attribute(path) or "", re.MULTILINE)
    return match[1].strip() if match else None


def _number(text: str | None) -> int | None:
    try:
        return int(text or "")
    except ValueError:
        return None
