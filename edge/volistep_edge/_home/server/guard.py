"""The checks and headers that every request gets."""

import logging
import re
from types import TracebackType
from typing import Any

from tornado.web import HTTPError, RequestHandler

from volistep_edge._errors import RunError
from volistep_edge._home.home import Home
from volistep_edge._home.server.access import Access
from volistep_edge._home.storage.store import MissingError
from volistep_edge._home.visit.run import EXPECTED_ERRORS

COOKIE = "volistep-pairing"

_HOST = re.compile(r"(?:([a-z0-9._-]+)|\[([0-9a-f:.]+)\])(?::\d{1,5})?")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; manifest-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; "
    "connect-src 'self'"
)

_log = logging.getLogger(__name__)


class RefusalError(HTTPError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(status)
        self.message = message


class Guarded(RequestHandler):
    """Unless it `is_public`, a handler serves only our own page, on this machine or a paired browser."""

    is_public = False

    @property
    def home(self) -> Home:
        home: Home = self.settings["home"]
        return home

    @property
    def access(self) -> Access:
        access: Access = self.settings["access"]
        return access

    @property
    def host(self) -> str:
        match = _HOST.fullmatch(self.request.headers.get("Host", "").lower())
        return "" if match is None else match[1] or match[2]

    @property
    def is_local(self) -> bool:
        return self.access.is_local(self.host, self.request.remote_ip or "")

    @property
    def is_admitted(self) -> bool:
        return self.is_local or self.access.is_paired(self.get_cookie(COOKIE) or "")

    def set_default_headers(self) -> None:
        # Older Safari does not count a WebSocket to the same host as 'self'.
        socket = (
            f" ws{self.request.protocol[4:]}://{self.request.host}"
            if self.access.knows_host(self.host)
            else ""
        )
        self.set_header("Content-Security-Policy", _POLICY + socket)
        self.set_header("Cross-Origin-Opener-Policy", "same-origin")
        self.set_header("Cross-Origin-Resource-Policy", "same-origin")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("Cache-Control", "no-store")
        self.clear_header("Server")

    def prepare(self) -> None:
        request = self.request
        if not self.access.knows_host(self.host):
            raise RefusalError(
                403, "Volistep does not answer to this name. Use its address, or add --host NAME."
            )
        only_reads = request.method in ("GET", "HEAD") and "Upgrade" not in request.headers
        origin = request.headers.get("Origin")
        is_foreign = origin != f"{request.protocol}://{request.host}" and not (origin is None and only_reads)
        if is_foreign or (
            not self.is_public
            and request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        ):
            raise RefusalError(403, "Only Volistep's own page may ask for this.")
        if not (self.is_public or self.is_admitted):
            raise RefusalError(401, "This screen is not paired with Volistep yet.")

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        if isinstance(error, RefusalError):
            message = error.message
        elif isinstance(error, EXPECTED_ERRORS):
            message = str(error)
            self.set_status(
                404 if isinstance(error, MissingError) else 409 if isinstance(error, RunError) else 400
            )
        elif isinstance(error, OSError):
            message = f"The storage did not work ({error.strerror}). Check that it has room."
        else:
            message = (
                "There is no such page." if status_code < 500 else "Something went wrong. Please try again."
            )
        self.finish({"error": message})

    def log_exception(
        self, typ: type[BaseException] | None, value: BaseException | None, tb: TracebackType | None
    ) -> None:
        if not isinstance(value, (HTTPError, *EXPECTED_ERRORS)):
            _log.error("A request for %r failed.", self.request.path, exc_info=value)
