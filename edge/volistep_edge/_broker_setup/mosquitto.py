"""The text of Mosquitto's own files."""

import base64
import hashlib
import re
import secrets
from pathlib import Path

from volistep_bridge._login import BARRIER, ROLES
from volistep_bridge._protocol import topic
from volistep_edge._broker_setup.settings import ServerSettings

CONFIG_NAME = "mosquitto.conf"
PASSWORDS_NAME = "passwords"
ACL_NAME = "acl"
SERVER_CERTIFICATE_NAME = "server.crt"
SERVER_KEY_NAME = "server.key"

_PLAIN_ID = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,47}")
# Mosquitto's own figures. It checks a password on the thread that carries commands, and ours are too long
# to guess, so more rounds would only delay the other wearers.
_SALT_BYTES = 12
_HASH_ROUNDS = 101
_MAX_PACKET_BYTES = 16384


def safe_name(device: str) -> str:
    """A name for the device that any file system, a password file and a certificate can all hold.

    A plain id is its own name. Any other gains a digest after a dot, which no plain id has.
    """
    if _PLAIN_ID.fullmatch(device):
        return device
    hint = "-".join(re.findall(r"[a-z0-9]+", device.lower()))[:28]
    return f"id-{hint}.{hashlib.sha256(device.encode()).hexdigest()[:16]}"


def username(device: str, role: str) -> str:
    return f"{safe_name(device)}.{role}"


def password_line(name: str, password: str) -> str:
    salt = secrets.token_bytes(_SALT_BYTES)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _HASH_ROUNDS)
    return f"{name}:$7${_HASH_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def access_rules(device: str) -> str:
    """A `topic` line takes the rest of its line as it is, where a `pattern` line would expand %c and %u."""
    lines = []
    for role, rights in ROLES.items():
        lines += ["", f"user {username(device, role)}"]
        lines += [f"topic read {topic(device, name)}" for name in (*rights.read, BARRIER)]
        lines += [f"topic write {topic(device, name)}" for name in rights.write]
    return "\n".join(lines) + "\n"


def configuration(folder: Path, settings: ServerSettings, authority_name: str) -> str:
    user = "" if settings.user is None else f"user {settings.user}\n"
    return f"""\
# Written by 'volistep broker-setup', for Mosquitto 2.0 or later.
{user}set_tcp_nodelay true
max_packet_size {_MAX_PACKET_BYTES}

allow_anonymous false
password_file {folder / PASSWORDS_NAME}
acl_file {folder / ACL_NAME}

listener {settings.port} {settings.listen}
cafile {folder / authority_name}
certfile {folder / SERVER_CERTIFICATE_NAME}
keyfile {folder / SERVER_KEY_NAME}
require_certificate {"true" if settings.client_certificates else "false"}
"""
