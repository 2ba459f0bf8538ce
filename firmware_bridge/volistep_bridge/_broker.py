"""Where a broker is, how we know that it is the right one, and who we are to it."""

import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, Self
from urllib.parse import urlsplit

from volistep_bridge._errors import SettingError
from volistep_bridge._login import AUTHORITY_NAME, CERTIFICATE_NAME, KEY_NAME, PASSWORD_NAME, Login
from volistep_bridge._secrets import check_owner_only, read_password, unreadable

if TYPE_CHECKING:
    import ssl

PASSWORD_VARIABLE = "VOLISTEP_PASSWORD"

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL_FORM = "Write it as mqtt://HOST:PORT or mqtts://HOST:PORT."
_MAX_CREDENTIAL_CHARACTERS = 4096

_PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Broker:
    """An MQTT broker, and the login to it. Make one with `from_url`; `url` is its one public attribute."""

    _host: str
    _port: int
    _tls: bool
    _username: str | None = None
    _password: str | None = field(default=None, repr=False)
    _ca_file: Path | None = None
    _cert_file: Path | None = None
    _key_file: Path | None = None
    _login: Login | None = None
    _allow_unencrypted: bool = False

    @classmethod
    def from_url(
        cls,
        url: str,
        *,
        login: _PathLike | None = None,
        username: str | None = None,
        password: str | None = None,
        password_file: _PathLike | None = None,
        ca_file: _PathLike | None = None,
        cert_file: _PathLike | None = None,
        key_file: _PathLike | None = None,
        allow_unencrypted: bool = False,
    ) -> Self:
        """Check the settings and read the files, or raise SettingError. Nothing is contacted.

        Parameters
        ----------
        url
            ``mqtt://HOST:PORT``, or ``mqtts://HOST:PORT`` for TLS, which is always verified.
        login
            A folder from ``volistep broker-setup``, in place of the six arguments that follow.
        username
            Its password is `password`, the line in `password_file`, or failing both ``VOLISTEP_PASSWORD``.
        ca_file
            The only authority to trust, as PEM. By default the system's are trusted.
        cert_file, key_file
            A client certificate and its key, as PEM. One file may hold both.
        allow_unencrypted
            Permit ``mqtt://`` beyond this machine, where anyone on the network could command the orthosis.
        """
        host, port, tls = _parse_url(url)
        known = None
        if login is not None:
            if any(
                it is not None for it in (username, password, password_file, ca_file, cert_file, key_file)
            ):
                raise SettingError(
                    "A login folder has its own user name, password and certificates. Give it alone."
                )
            known = Login.read(Path(login))
            username, password_file = known.username, known.folder / PASSWORD_NAME
            ca_file = known.folder / AUTHORITY_NAME
            if (known.folder / CERTIFICATE_NAME).exists():
                cert_file, key_file = known.folder / CERTIFICATE_NAME, known.folder / KEY_NAME
        password = _choose_password(username, password, password_file)
        ca, cert, key = (None if file is None else Path(file) for file in (ca_file, cert_file, key_file))
        return cls(host, port, tls, username, password, ca, cert, key, known, allow_unencrypted)

    def __post_init__(self) -> None:
        has_tls_files = bool(self._ca_file or self._cert_file or self._key_file)
        if has_tls_files and not self._tls:
            raise SettingError(f"{self.url} has no TLS, so certificates would go unused. Write mqtts://.")
        if not (self._tls or self._allow_unencrypted or is_loopback(self._host)):
            raise SettingError(
                f"{self.url} is beyond this machine and has no TLS, so anyone on the network could "
                "command the orthosis. Use mqtts://, or accept that with --allow-unencrypted "
                "(in Python, allow_unencrypted=True)."
            )
        if self._key_file and not self._cert_file:
            raise SettingError(
                f"The key {self._key_file} has no certificate. Give the client certificate too."
            )
        if has_tls_files:
            self._tls_context()

    def __repr__(self) -> str:
        return f"<Broker {self.url}{'' if self._username is None else f' as {self._username!r}'}>"

    @property
    def url(self) -> str:
        host = f"[{self._host}]" if ":" in self._host else self._host
        return f"{'mqtts' if self._tls else 'mqtt'}://{host}:{self._port}"

    def _tls_context(self) -> "ssl.SSLContext":
        """Made anew for each connection, so that a renewed certificate needs no restart."""
        import ssl

        try:
            context = ssl.create_default_context(cafile=self._ca_file)
        except ssl.SSLError:
            raise SettingError(
                f"{self._ca_file} holds no certificate. Give the authority's, as PEM text in ASCII."
            ) from None
        except OSError as error:
            raise unreadable(self._ca_file or Path(), "authority's certificate", error) from None
        if self._cert_file is None:
            return context
        key_file = self._key_file or self._cert_file

        def refuse_passphrase() -> NoReturn:  # OpenSSL would ask at the terminal, at each reconnection
            raise SettingError(f"The key {key_file} has a passphrase. Remove it with 'openssl pkey'.")

        try:
            context.load_cert_chain(self._cert_file, key_file, password=refuse_passphrase)
        except OSError as error:
            cause = "they are not a matching pair" if isinstance(error, ssl.SSLError) else error.strerror
            raise SettingError(
                f"Cannot use the certificate {self._cert_file} with the key {key_file} ({cause}). "
                "Give a client certificate and its key as PEM text, in ASCII."
            ) from None
        check_owner_only(key_file, "key")
        return context


def _parse_url(url: str) -> tuple[str, int, bool]:
    if "@" in url or "?" in url:  # checked first, so that no message repeats a password
        raise SettingError(f"The broker's URL cannot carry a user name, password or query. {_URL_FORM}")
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise SettingError(f"The broker's URL {url!r} has a bad host or port. {_URL_FORM}") from None
    has_more = parts.path not in ("", "/") or parts.fragment
    has_host = host and host.isprintable() and " " not in host
    if parts.scheme not in _DEFAULT_PORTS or not has_host or port == 0 or has_more:
        raise SettingError(f"{url!r} is not a broker's URL. {_URL_FORM}")
    return host, port or _DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts"


def is_loopback(host: str) -> bool:
    """By its spelling alone: what a name resolves to can change after we have looked."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _choose_password(username: str | None, password: str | None, file: _PathLike | None) -> str | None:
    if password is not None and file is not None:
        raise SettingError("There is both a password and a password file. Give one of them.")
    if username is None:
        if password is not None or file is not None:
            raise SettingError("There is a password but no user name. Give the user name too.")
        return None
    if file is not None:
        password = read_password(Path(file))
    elif password is None:
        password = os.environ.get(PASSWORD_VARIABLE) or None
    for what, text in (("user name", username), ("password", password)):
        if text is not None and not (0 < len(text) <= _MAX_CREDENTIAL_CHARACTERS and text.isprintable()):
            raise SettingError(
                f"The {what} is empty, too long, or holds a control or invisible character. "
                f"Give 1 to {_MAX_CREDENTIAL_CHARACTERS} printable characters."
            )
    return password
