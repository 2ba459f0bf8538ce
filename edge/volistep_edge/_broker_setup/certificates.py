"""A private certificate authority, made with the `openssl` program so that the Pi needs nothing more."""

import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from volistep_edge._broker_setup.settings import parse_address
from volistep_edge._errors import RunError

# A Pi has no clock until it finds the network, so a certificate must be good at any date it may believe in.
# Of OpenSSL 3.0's commands only `ca` can backdate one.
_VALIDITY = "-startdate 700101000000Z -enddate 491231235959Z"
_CONFIG = """\
[req]
distinguished_name = policy
[ca]
default_ca = signing
[signing]
database = index
serial = serial
new_certs_dir = .
default_md = sha256
policy = policy
x509_extensions = extensions
[policy]
commonName = supplied
[extensions]
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
"""
_AUTHORITY = "basicConstraints = critical, CA:true, pathlen:0\nkeyUsage = critical, keyCertSign, cRLSign\n"
_LEAF = "basicConstraints = critical, CA:false\nkeyUsage = critical, digitalSignature\n"


@dataclass(frozen=True, repr=False)
class KeyPair:
    """A certificate and its private key, as PEM."""

    certificate: str
    key: str


def new_authority() -> KeyPair:
    return _issue(f"Volistep authority {secrets.token_hex(4)}", _AUTHORITY, None)


def issue_for_server(authority: KeyPair, hosts: Sequence[str]) -> KeyPair:
    names = ", ".join(f"{'IP' if parse_address(host) else 'DNS'}:{host}" for host in hosts)
    return _issue(
        "Volistep broker", f"{_LEAF}extendedKeyUsage = serverAuth\nsubjectAltName = {names}\n", authority
    )


def issue_for_client(authority: KeyPair, username: str) -> KeyPair:
    return _issue(username, f"{_LEAF}extendedKeyUsage = clientAuth\n", authority)


def _issue(name: str, extensions: str, authority: KeyPair | None) -> KeyPair:
    inputs = {"config": _CONFIG + extensions, "index": "", "serial": f"01{secrets.token_hex(15)}\n"}
    signer = "-selfsign -keyfile key"
    if authority is not None:
        inputs |= {"ca.crt": authority.certificate, "ca.key": authority.key}
        signer = "-cert ca.crt -keyfile ca.key"
    with tempfile.TemporaryDirectory() as scratch:  # which only its owner can enter
        folder = Path(scratch)
        for file_name, text in inputs.items():
            (folder / file_name).write_text(text, encoding="utf-8")
        new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key"
        _openssl(folder, *f"req -new -config config {new_key} -out request -subj".split(), f"/CN={name}")
        _openssl(
            folder, *f"ca -batch -notext -config config {signer} {_VALIDITY} -in request -out crt".split()
        )
        return KeyPair((folder / "crt").read_text("ascii"), (folder / "key").read_text("ascii"))


def _openssl(folder: Path, *words: str) -> None:
    program = shutil.which("openssl")
    if program is None:
        raise RunError("Making certificates needs the openssl program. On a Pi: sudo apt install openssl")
    result = subprocess.run(
        [program, *words],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if result.returncode != 0:
        cause = " ".join(result.stderr.split())[-200:]
        raise RunError(
            f"openssl could not make a certificate ({cause}). Check ca.crt and ca.key, if there are any."
        )
