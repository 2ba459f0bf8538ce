"""Who may use the server: this machine, and on a network, browsers paired by a code read at this machine."""

import hashlib
import ipaddress
import secrets
import socket
import time
from collections.abc import Callable, Sequence

from volistep_edge._errors import InputError
from volistep_edge._home.storage.store import Store

CODE_DIGITS = 8
CODE_LIFE_S = 600
MOST_WRONG_CODES = 5

_LOCAL_NAMES = ("localhost", "127.0.0.1", "::1")


class Access:
    """`listen` is the address on the network, or empty for loopback alone. `names` are others that it has."""

    def __init__(
        self,
        store: Store,
        listen: str = "",
        names: Sequence[str] = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.listen, self._store, self._clock = listen, store, clock
        own = socket.gethostname().lower()
        self.names = [*(name.lower() for name in names), f"{own.partition('.')[0]}.local"] if listen else []
        self._digests = {row["digest"] for row in store.database.rows("SELECT digest FROM pairings")}
        self._code, self._expiry_s, self._wrong = "", 0.0, 0

    @property
    def paired(self) -> int:
        return len(self._digests)

    def knows_host(self, host: str) -> bool:
        """Any other name may be another site's, pointed at us to pass for us. An address cannot be."""
        return host in (*_LOCAL_NAMES, *self.names) or bool(self.listen and _address(host))

    def is_local(self, host: str, peer: str) -> bool:
        address = _address(peer)
        return host in _LOCAL_NAMES and address is not None and address.is_loopback

    def is_paired(self, token: str) -> bool:
        return _digest(token) in self._digests

    def new_code(self) -> str:
        """It replaces any other, and serves once."""
        if not self.listen:
            raise InputError(
                "This Volistep serves only its own machine. Start it with --listen to pair a tablet."
            )
        self._code = f"{secrets.randbelow(10**CODE_DIGITS):0{CODE_DIGITS}}"
        self._expiry_s, self._wrong = self._clock() + CODE_LIFE_S, 0
        return self._code

    def redeem(self, code: object) -> None:
        if not self._code or self._clock() >= self._expiry_s or self._wrong >= MOST_WRONG_CODES:
            raise InputError("No code is waiting. Ask for a new one on the Volistep box.")
        if not secrets.compare_digest(
            "".join(str(code).split()).encode(errors="replace"), self._code.encode()
        ):
            self._wrong += 1
            raise InputError("That is not the code. Check the 8 digits, and try again.")
        self._code = ""

    def add_pairing(self) -> str:
        """Return the token for a browser's cookie. Only its digest is kept."""
        token = secrets.token_urlsafe(32)
        self._store.database.change("INSERT INTO pairings VALUES (?, ?)", _digest(token), self._store.stamp())
        self._digests.add(_digest(token))
        return token

    def forget_pairings(self) -> None:
        self._digests.clear()
        self._store.database.change("DELETE FROM pairings")


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
