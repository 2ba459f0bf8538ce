"""Tells systemd that the server is ready, and that its loop still turns (see sd_notify(3))."""

import contextlib
import os
import socket


def notify_systemd(message: str) -> None:
    """It does nothing outside a service, and never waits."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)
