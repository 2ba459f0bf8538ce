"""Makes a set-up, or changes one. Every file is prepared before the first is written."""

import json
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from volistep_bridge import _login
from volistep_bridge._login import AUTHORITY_NAME, ROLES, Login
from volistep_bridge._protocol import check_device
from volistep_edge._broker_setup import certificates, mosquitto
from volistep_edge._broker_setup.certificates import KeyPair
from volistep_edge._broker_setup.files import File
from volistep_edge._broker_setup.owners import choose_broker_user, login_owner, owner_named
from volistep_edge._broker_setup.settings import ServerSettings
from volistep_edge._errors import InputError

FORMAT_VERSION = 1
MAX_DEVICES = 1000

_RECORD_NAME = "setup.json"
_AUTHORITY_KEY_NAME = "ca.key"
_PASSWORD_BYTES = 24


@dataclass(frozen=True)
class Setup:
    folder: Path
    settings: ServerSettings
    devices: tuple[str, ...]

    @property
    def config_path(self) -> Path:
        return self.folder / mosquitto.CONFIG_NAME

    def login_folder(self, device: str, role: str) -> Path:
        return self.folder / "logins" / mosquitto.safe_name(device) / role


def write_setup(
    folder: Path, devices: Sequence[str], choices: Mapping[str, Any], *, may_replace: bool = False
) -> tuple[Setup | None, Setup]:
    """Give each device its logins, and return the set-up as it was and as it is.

    `choices` are fields of `ServerSettings`. Those left out keep their stored or default values.
    """
    for device in devices:
        check_device(device)
    folder = folder.resolve()
    if not str(folder).isprintable() or str(folder) != str(folder).strip():
        raise InputError(
            f"Mosquitto's configuration cannot name the folder {str(folder)!r}. Choose a plainer one."
        )
    try:
        old = _read_setup(folder)
        new = _plan(folder, old, devices, choices)
        if old is not None and not may_replace:
            _refuse_to_overwrite(old, new, devices)
        for file in list(_files(old, new, list(dict.fromkeys(devices)))):
            file.write()
    except OSError as error:
        raise InputError(
            f"Cannot use {error.filename or folder} ({error.strerror}). "
            "Check the folder and its owner: a set-up made with sudo needs sudo to change."
        ) from error
    return old, new


def _read_setup(folder: Path) -> Setup | None:
    path = folder / _RECORD_NAME
    if not path.exists():
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} holds other files. Choose a new or empty folder.")
        return None
    record: dict[str, Any] = _login.read_versioned(_read(path), path, FORMAT_VERSION)
    try:
        settings = ServerSettings(**record["server"] | {"hosts": tuple(record["server"]["hosts"])})
        return Setup(Path(record["folder"]), settings, tuple(record["devices"]))
    except (KeyError, TypeError):
        raise _login.damaged(path) from None


def _plan(folder: Path, old: Setup | None, devices: Sequence[str], choices: Mapping[str, Any]) -> Setup:
    if old is None and not devices:
        raise InputError("A new set-up needs a device. Add --device ID.")
    every_device = tuple(dict.fromkeys([*(old.devices if old else ()), *devices]))
    if len(every_device) > MAX_DEVICES:
        raise InputError(f"That makes {len(every_device)} devices. Give one broker {MAX_DEVICES} at most.")
    settings = replace(old.settings if old else ServerSettings(), **choices)
    wanted_user = settings.user if old is None or old.folder == folder else choices.get("user")
    return Setup(folder, replace(settings, user=choose_broker_user(folder, wanted_user)), every_device)


def _refuse_to_overwrite(old: Setup, new: Setup, devices: Sequence[str]) -> None:
    if known := [device for device in devices if device in old.devices]:
        raise InputError(
            f"The device {known[0]!r} is already in {new.folder}. "
            "Leave it out, or add --replace to give it new passwords and void the old ones."
        )
    if (old.folder, old.settings) != (new.folder, new.settings):
        how = "with other options" if old.folder == new.folder else "in another place"
        raise InputError(
            f"The set-up in {new.folder} was made {how}. "
            "Add --replace to rewrite the broker's configuration and certificate; passwords stay valid."
        )


def _files(old: Setup | None, new: Setup, devices: Sequence[str]) -> Iterator[File]:
    folder, settings = new.folder, new.settings
    broker = owner_named(settings.user)
    if old is None:
        authority = certificates.new_authority()
        yield File(folder / AUTHORITY_NAME, authority.certificate, is_secret=False)
        yield File(folder / _AUTHORITY_KEY_NAME, authority.key)
        hashes, rules = [], "# What is not listed is denied.\n"
    else:
        authority = KeyPair(_read(folder / AUTHORITY_NAME), _read(folder / _AUTHORITY_KEY_NAME))
        # These two are added to, so that users and rules written in by hand survive.
        hashes = _read(folder / mosquitto.PASSWORDS_NAME).splitlines()
        rules = _read(folder / mosquitto.ACL_NAME)
    if old is None or (old.folder, old.settings) != (folder, settings):
        server = certificates.issue_for_server(authority, settings.certified_hosts)
        yield File(folder / mosquitto.SERVER_CERTIFICATE_NAME, server.certificate, is_secret=False)
        yield File(folder / mosquitto.SERVER_KEY_NAME, server.key, owner=broker)
        yield File(
            new.config_path, mosquitto.configuration(folder, settings, AUTHORITY_NAME), is_secret=False
        )
    for device in new.devices:
        if old is None or device not in old.devices:
            rules += mosquitto.access_rules(device)
        for role in ROLES:
            login = Login(new.login_folder(device, role), device, role, mosquitto.username(device, role))
            password = secrets.token_hex(_PASSWORD_BYTES) if device in devices else None
            if password is not None:
                hashes = [line for line in hashes if not line.startswith(f"{login.username}:")]
                hashes.append(mosquitto.password_line(login.username, password))
            yield from _login_files(
                login, password, authority, needs_certificate=settings.client_certificates
            )
    yield File(folder / mosquitto.PASSWORDS_NAME, "\n".join(hashes) + "\n", owner=broker)
    yield File(folder / mosquitto.ACL_NAME, rules, owner=broker)
    record = {
        "format": FORMAT_VERSION,
        "folder": str(folder),
        "server": asdict(settings),
        "devices": new.devices,
    }
    yield File(folder / _RECORD_NAME, json.dumps(record, indent=2) + "\n")


def _login_files(
    login: Login, new_password: str | None, authority: KeyPair, *, needs_certificate: bool
) -> Iterator[File]:
    texts = {}
    if new_password is not None:
        texts[_login.DESCRIPTION_NAME] = login.describe()
        texts[_login.PASSWORD_NAME] = f"{new_password}\n"
        texts[AUTHORITY_NAME] = authority.certificate
    # A login that was moved to its own machine is not made again behind its owner's back.
    lacks_certificate = login.folder.is_dir() and not (login.folder / _login.CERTIFICATE_NAME).exists()
    if needs_certificate and (new_password is not None or lacks_certificate):
        client = certificates.issue_for_client(authority, login.username)
        texts |= {_login.KEY_NAME: client.key, _login.CERTIFICATE_NAME: client.certificate}
    for name, text in texts.items():
        yield File(login.folder / name, text, owner=login_owner())


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig", errors="surrogateescape")
