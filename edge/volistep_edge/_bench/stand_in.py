"""Just enough of MQTT to give the runtime a socket to publish on. It is no broker, and is never timed as one.

As a program it prints its loopback port, and then relays QoS 0 messages by their exact topics.
"""

import contextlib
import json
import socket
import sys
import threading
from typing import BinaryIO

from volistep_edge._embedded_broker import LOOPBACK

_CONNECT, _PUBLISH, _SUBSCRIBE, _UNSUBSCRIBE, _PING = 1, 3, 8, 10, 12


class _Relay:
    def __init__(self) -> None:
        self._topics: dict[socket.socket, set[bytes]] = {}
        self._lock = threading.Lock()

    def accept(self, server: socket.socket) -> None:
        while True:
            client, _ = server.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with client, client.makefile("rb") as stream:
            with contextlib.suppress(OSError, IndexError):
                while True:
                    head, body = _read_packet(stream)
                    with self._lock:
                        self._obey(client, head, body)
            with self._lock:
                self._topics.pop(client, None)

    def _obey(self, client: socket.socket, head: bytes, body: bytes) -> None:
        kind = head[0] >> 4
        if kind == _CONNECT:
            client.sendall(b"\x20\x02\0\0")
        elif kind == _PUBLISH:
            topic = _first_string(body)
            for listener, topics in self._topics.items():
                if topic in topics:
                    with contextlib.suppress(OSError):
                        listener.sendall(b"\x30" + head[1:] + body)  # without the flag that says retained
        elif kind == _SUBSCRIBE:
            rest, granted = body[2:], b""
            while rest:
                self._topics.setdefault(client, set()).add(topic := _first_string(rest))
                rest, granted = rest[len(topic) + 3 :], granted + b"\0"
            client.sendall(bytes([0x90, 2 + len(granted)]) + body[:2] + granted)
        elif kind == _UNSUBSCRIBE:
            self._topics.pop(client, None)
            client.sendall(b"\xb0\x02" + body[:2])
        elif kind == _PING:
            client.sendall(b"\xd0\0")


def _read_packet(stream: BinaryIO) -> tuple[bytes, bytes]:
    """Return the fixed header and the rest. Raises `IndexError` at the stream's end."""
    head = [stream.read(1)[0], stream.read(1)[0]]
    while head[-1] & 0x80:
        head.append(stream.read(1)[0])
    return bytes(head), stream.read(sum((byte & 0x7F) << 7 * at for at, byte in enumerate(head[1:])))


def _first_string(data: bytes) -> bytes:
    return data[2 : 2 + int.from_bytes(data[:2])]


def main() -> None:
    server = socket.create_server((LOOPBACK, 0))
    threading.Thread(target=_Relay().accept, args=(server,), daemon=True).start()
    print(json.dumps({"port": server.getsockname()[1]}), flush=True)
    sys.stdin.read()


if __name__ == "__main__":
    main()
