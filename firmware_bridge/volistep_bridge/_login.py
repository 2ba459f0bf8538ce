"""Roles, and the folder that holds one role's login to one device."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from volistep_bridge._errors import SettingError
from volistep_bridge._secrets import read_text

FORMAT_VERSION = 1
DESCRIPTION_NAME = "login.json"
PASSWORD_NAME = "password"
AUTHORITY_NAME = "ca.crt"
CERTIFICATE_NAME = "client.crt"
KEY_NAME = "client.key"
# Every role subscribes here and none publishes. The broker answers after sending the retained messages.
BARRIER = "sync"


@dataclass(frozen=True)
class Rights:
    """Topics under the role's own device, by their last level."""

    read: tuple[str, ...]
    write: tuple[str, ...] = ()


_WATCHED = ("status", "controller", "command", "decision", "phase")
ROLES = {
    # It hears its own commands for the sake of `conform`, which uses this login.
    "runtime": Rights(
        read=("status", "controller", "operator", "command"), write=("command", "status", "decision", "phase")
    ),
    "controller": Rights(read=("command", "phase"), write=("controller",)),
    "operator": Rights(read=_WATCHED, write=("operator",)),
    "viewer": Rights(read=_WATCHED),
}
# The logins that will do for each kind of link, the least powerful first.
_SUFFICIENT_ROLES = {
    "runtime": ("runtime",),
    "conform": ("runtime",),
    "controller": ("controller",),
    "operator": ("operator",),
    "viewer": ("viewer", "operator", "runtime"),
}


@dataclass(frozen=True)
class Login:
    folder: Path
    device: str
    role: str
    username: str

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / DESCRIPTION_NAME
        if not os.path.lexists(path):
            raise SettingError(
                f"Cannot find {path}. Give a folder that 'volistep broker-setup' wrote and that you may "
                "read, such as logins/left-ankle/runtime."
            )
        fields = read_versioned(read_text(path, "login"), path, FORMAT_VERSION)
        device, role, username = (fields.get(name) for name in ("device", "role", "username"))
        if not (isinstance(device, str) and isinstance(role, str) and isinstance(username, str)):
            raise damaged(path)
        return cls(folder, device, role, username)

    def describe(self) -> str:
        """The text of its `DESCRIPTION_NAME`."""
        fields = {
            "format": FORMAT_VERSION,
            "device": self.device,
            "role": self.role,
            "username": self.username,
        }
        return json.dumps(fields, indent=2) + "\n"

    def check_serves(self, device: str, link_role: str) -> None:
        """Mosquitto drops what a login may not send or hear without a word, so say it here."""
        if device != self.device:
            raise SettingError(
                f"The login {self.folder} is for the device {self.device!r}, not {device!r}. "
                "Use that device's own login."
            )
        sufficient = _SUFFICIENT_ROLES.get(link_role)
        if sufficient is not None and self.role not in sufficient:
            raise SettingError(
                f"The login {self.folder} has the role {self.role!r}. Use the device's {sufficient[0]} login."
            )


def read_versioned(text: str, path: Path, newest_version: int) -> dict[str, object]:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        raise damaged(path) from None
    if not isinstance(fields, dict) or type(fields.get("format")) is not int:
        raise damaged(path)
    if fields["format"] > newest_version:
        raise SettingError(
            f"{path} has format {fields['format']}, and we read up to {newest_version}. Upgrade Volistep."
        )
    return fields


def damaged(path: Path) -> SettingError:
    return SettingError(f"{path} is not as 'volistep broker-setup' wrote it. Restore it, or make a new one.")
