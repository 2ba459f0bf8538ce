"""Where the broker listens, and under which names. Settings that exist are valid."""

import ipaddress
import re
from dataclasses import dataclass

from volistep_edge._errors import InputError

_LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")
_HOST_NAME = re.compile(r"(?=.{1,253}$)(?![0-9.]+$)[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*")


@dataclass(frozen=True)
class ServerSettings:
    """`user` is the account that Mosquitto changes to if it is started as root. Windows has none."""

    listen: str = "127.0.0.1"
    port: int = 8883
    hosts: tuple[str, ...] = ()
    client_certificates: bool = False
    user: str | None = None

    def __post_init__(self) -> None:
        if not 0 < self.port < 65536:
            raise InputError(f"The port is {self.port}. Choose one from 1 to 65535.")
        if parse_address(self.listen) is None:
            raise InputError(
                f"--listen {self.listen!r} is not an IP address. Give this machine's, or 0.0.0.0 for all."
            )
        for host in self.hosts:
            if parse_address(host) is None and not _HOST_NAME.fullmatch(host):
                raise InputError(
                    f"--host {host!r} is not an IP address or an ASCII host name such as pi.local."
                )
        if self._listens_everywhere and not self.hosts:
            raise InputError(
                f"With --listen {self.listen} the certificate must name the broker as other machines will. "
                "Add --host with that name or address."
            )

    @property
    def certified_hosts(self) -> list[str]:
        """Every name that a client may use, the likeliest first."""
        listened = () if self._listens_everywhere else (self.listen,)
        return list(dict.fromkeys([*self.hosts, *listened, *_LOOPBACK_HOSTS]))

    @property
    def url(self) -> str:
        host = self.certified_hosts[0]
        return f"mqtts://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def _listens_everywhere(self) -> bool:
        return ipaddress.ip_address(self.listen).is_unspecified


def parse_address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return None if "%" in text else ipaddress.ip_address(text)  # a zone may be any text at all
    except ValueError:
        return None
