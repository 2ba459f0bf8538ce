"""Whether this user may open the serial devices. None is opened, since that resets some boards."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path

from volistep_edge._doctor.finding import Finding, State
from volistep_edge._doctor.machine import Machine

_PATTERNS = ("ttyUSB*", "ttyACM*", "rfcomm*")
_GROUP_MAY_USE = stat.S_IRGRP | stat.S_IWGRP
_USUAL_GROUP = "dialout"


def check_serial_ports(machine: Machine) -> Iterator[Finding]:
    if not machine.is_linux:
        yield Finding("serial", State.SKIPPED, "Only Linux's permissions are checked.")
        return
    devices = [path for pattern in _PATTERNS for path in sorted((machine.root / "dev").glob(pattern))]
    for device in devices:
        name = f"/dev/{device.name}"
        if machine.may_open(device):
            yield Finding(name, State.OK, "This user may open it.")
        else:
            yield Finding(name, State.PROBLEM, "This user may not open it.", _remedy(device, name))
    if not devices:
        yield Finding("serial", State.SKIPPED, "No serial device is plugged in.", _remedy_in_advance())


def _remedy(device: Path, name: str) -> str:
    status = device.stat()
    # Joining root's group would give far more than a port.
    if status.st_gid != 0 and status.st_mode & _GROUP_MAY_USE == _GROUP_MAY_USE:
        return _join(status.st_gid)
    return (
        f"Run 'sudo chgrp {_USUAL_GROUP} {name}' and 'sudo chmod g+rw {name}', and be in that group. "
        "A udev rule makes it last."
    )


def _remedy_in_advance() -> str:
    import grp

    try:
        group_id = grp.getgrnam(_USUAL_GROUP).gr_gid
    except KeyError:
        return ""
    may_already = os.getuid() == 0 or group_id in (os.getgid(), *os.getgroups())
    return "" if may_already else f"This user could not open one. {_join(group_id)}"


def _join(group_id: int) -> str:
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(group_id), pwd.getpwuid(os.getuid()).pw_name
    except KeyError:  # as in a container
        return f"Run Volistep in the group {group_id}."
    if user in group.gr_mem:
        return f"Log in again: {user} joined the group {group.gr_name} after this session began."
    return f"Run 'sudo usermod -aG {group.gr_name} {user}', and log in again."
