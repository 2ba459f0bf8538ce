"""Binds the sockets, and keeps the server's loop turning."""

import asyncio
import ipaddress
import os
import socket
import ssl
import time
from collections.abc import Callable
from typing import Any

from tornado.httpserver import HTTPServer
from tornado.web import Application

from volistep_edge._errors import RunError
from volistep_edge._home.home import Home
from volistep_edge._home.server.access import Access
from volistep_edge._home.server.api import MAX_FORM_BYTES, ROUTES
from volistep_edge._home.server.files import PageFile, read_page_files
from volistep_edge._home.server.live import MAX_MESSAGE_BYTES, LiveSocket
from volistep_edge._home.server.systemd import notify_systemd
from volistep_edge._home.visit.pages import PULSE_S

LOOPBACK = "127.0.0.1"

_WATCHDOG_S = 1.0
_IDLE_CONNECTION_S = 60


class Server:
    """Making one binds its port; 0 takes any that is free. Loopback is served whatever else is."""

    def __init__(self, home: Home, access: Access, port: int, tls: ssl.SSLContext | None = None) -> None:
        self._home, self._access, self._tls = home, access, tls
        self._sockets = _bind(access.listen or LOOPBACK, port)
        self.port: int = self._sockets[0].getsockname()[1]
        if access.listen not in ("", "0.0.0.0"):
            self._sockets += _bind(LOOPBACK, self.port)
        self.url = self._url(LOOPBACK)

    def network_url(self) -> str:
        """By a name that was given, else by the one address listened on, else by the .local name."""
        names, listen = self._access.names, self._access.listen
        if len(names) > 1 or ipaddress.ip_address(listen).is_unspecified:
            return self._url(names[0])
        return self._url(f"[{listen}]" if ":" in listen else listen)

    async def serve(self, is_ending: Callable[[], bool]) -> None:
        routes: list[Any] = [*ROUTES.items(), ("/api/live", LiveSocket), ("/(.*)", PageFile)]
        application = Application(
            routes,
            home=self._home,
            access=self._access,
            network_url=self.network_url,
            page_files=read_page_files(),
            websocket_max_message_size=MAX_MESSAGE_BYTES,
            log_function=lambda _: None,
        )
        server = HTTPServer(
            application,
            ssl_options=self._tls,
            max_body_size=MAX_FORM_BYTES,
            idle_connection_timeout=_IDLE_CONNECTION_S,
        )
        server.add_sockets(self._sockets)
        notify_systemd("READY=1")
        try:
            await self._keep_turning(is_ending)
        finally:
            notify_systemd("STOPPING=1")
            server.stop()
            await self._home.close()
            for page in list(self._home.pages):
                page.hang_up()
            await server.close_all_connections()

    async def _keep_turning(self, is_ending: Callable[[], bool]) -> None:
        fed_s = float("-inf")
        while not is_ending():
            self._home.tick()
            if time.monotonic() - fed_s > _WATCHDOG_S:
                fed_s = time.monotonic()
                notify_systemd("WATCHDOG=1")
            await asyncio.sleep(PULSE_S)

    def _url(self, host: str) -> str:
        return f"{'https' if self._tls else 'http'}://{host}:{self.port}/"


def _bind(address: str, port: int) -> list[socket.socket]:
    try:
        bound = socket.create_server(
            (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
        )
    except OSError as error:
        raise RunError(
            f"Cannot listen on {address}, port {port}: {os.strerror(error.errno or 0)}. "
            "Stop the program that uses it, or choose another --port or --listen."
        ) from None
    bound.setblocking(False)
    return [bound]
