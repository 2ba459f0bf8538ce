"""One connection to the broker, from its first byte to its last.

Each has a paho client of its own, so nothing published on one can reach the next. We drive paho's loop
ourselves, on a non-blocking socket under one lock: a message is then written by the thread that publishes
it, whatever the listening thread is doing.
"""

import selectors
import socket
import ssl
import threading
import time
from collections.abc import Sequence
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from volistep_bridge._broker import PASSWORD_VARIABLE, Broker
from volistep_bridge._errors import BrokerError, SettingError
from volistep_bridge._login import BARRIER
from volistep_bridge._protocol import topic

_KEEP_ALIVE_S = 2
_CONNECT_TIMEOUT_S = 2.0
_HANDSHAKE_TIMEOUT_S = 6.0
_POLL_S = 0.25  # only the keep-alive needs a turn without traffic
# Whatever waits behind a stalled socket is stale when it arrives, so little may wait.
_SEND_BUFFER_BYTES = 16384
_MAX_BACKLOG = 64
# For one socket and one wait, epoll would cost four system calls where poll costs one.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
_LOGIN_REFUSALS = ("Not authorized", "Bad user name or password")


class RefusedError(BrokerError):
    """The broker is there, and trying again will not help."""


class _TidySocket(ssl.SSLSocket):
    """paho leaves its socket open when a handshake fails."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


class Connection:
    def __init__(
        self,
        broker: Broker,
        device: str,
        client_id: str,
        subscribe: Sequence[str],
        will: tuple[str, bytes] | None,
    ) -> None:
        self.is_ready = False
        self._broker = broker
        self._prefix = topic(device, "")
        self._names = subscribe
        self._lock = threading.Lock()
        self._inbox: list[tuple[str, bytes, bool]] = []
        self._backlog = 0
        self._barrier_id: int | None = None
        self._refusal: str | None = None
        self._has_unsubscribed = False
        self._started_s = time.monotonic()
        self._client = paho.Client(
            CallbackAPIVersion.VERSION2,
            client_id=client_id,
            clean_session=True,
            protocol=paho.MQTTv311,
            reconnect_on_failure=False,
        )
        self._client.connect_timeout = _CONNECT_TIMEOUT_S
        self._client.on_socket_open = self._tune_socket
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_unsubscribe = self._on_unsubscribe
        self._client.on_message = self._on_message
        if broker._username is not None:
            self._client.username_pw_set(broker._username, broker._password)
        if will is not None:
            self._client.will_set(self._prefix + will[0], will[1], retain=True)

    def connect(self) -> None:
        url = self._broker.url
        try:
            if self._broker._tls:
                context = self._broker._tls_context()
                context.sslsocket_class = _TidySocket
                self._client.tls_set_context(context)
            self._client.connect(self._broker._host, self._broker._port, _KEEP_ALIVE_S)
        except SettingError as error:  # a file has changed since it was checked
            raise RefusedError(str(error)) from error
        except ssl.SSLCertVerificationError as error:
            raise RefusedError(
                f"The certificate of the broker at {url} is not trusted ({error.verify_message}). Use the "
                "host name that it was issued for, and its own authority (--login or --ca-file)."
            ) from error
        except (ssl.SSLError, ConnectionResetError) as error:
            raise self._hung_up() from error
        except OSError as error:
            raise BrokerError(
                f"Cannot reach the broker at {url} ({error.strerror or error}). "
                "Start it, or check its host and port."
            ) from error

    def exchange(self) -> list[tuple[str, bytes, bool]]:
        """Wait briefly for traffic and return the messages that came. Raises BrokerError once it is over."""
        self._wait_for_traffic()
        with self._lock:
            self._client.loop_read()
            self._client.loop_write()
            self._client.loop_misc()
            messages, self._inbox = self._inbox, []
        if self._refusal is not None:
            raise RefusedError(f"The broker at {self._broker.url} refused {self._refusal}")
        if not self.is_ready and time.monotonic() - self._started_s > _HANDSHAKE_TIMEOUT_S:
            raise self._hung_up()
        return messages

    def publish(self, name: str, payload: bytes, *, retain: bool) -> bool:
        with self._lock:
            self._backlog = self._backlog + 1 if self._client.want_write() else 0
            if self._backlog >= _MAX_BACKLOG:
                return False
            return self._client.publish(self._prefix + name, payload, retain=retain).rc == 0

    def interrupt(self) -> None:
        """End the wait of `exchange`, by making the broker say something."""
        with self._lock:
            self._send_barrier()

    def take_leave(self, timeout_s: float) -> None:
        """Wait until the broker has read all we sent, and has stopped sending.

        Closing a socket with unread data resets it, and the broker may then lose our last words.
        """
        if not self.is_ready:
            return
        with self._lock:
            self._client.unsubscribe([self._prefix + name for name in (*self._names, BARRIER)])
        deadline_s = time.monotonic() + timeout_s
        while not self._has_unsubscribed and time.monotonic() < deadline_s:
            self.exchange()

    def drop(self, *, cleanly: bool) -> None:
        """End it now. The broker sends the will unless this is done `cleanly` and the socket still works."""
        with self._lock:
            if cleanly:
                self._client.disconnect()
            sock = self._client.socket()
            if sock is not None:
                sock.close()

    def _wait_for_traffic(self) -> None:
        with _Selector() as selector:
            with self._lock:
                sock = self._client.socket()
                if sock is None:
                    raise self._hung_up()
                if isinstance(sock, ssl.SSLSocket) and sock.pending():
                    return
                writing = selectors.EVENT_WRITE if self._client.want_write() else 0
                selector.register(sock, selectors.EVENT_READ | writing)
            selector.select(_POLL_S)

    def _hung_up(self) -> BrokerError:
        need = "a client certificate, or mqtt://" if self._broker._tls else "mqtts://"
        return BrokerError(
            f"The server at {self._broker.url} ended the connection without accepting it. "
            f"Check that this is the broker's port, and whether it needs {need}."
        )

    def _login_advice(self) -> str:
        username = self._broker._username
        if username is None:
            return "Give a login (--login, or --username and a password)."
        if self._broker._password is None:
            return f"Give the password of {username!r} (--password-file or {PASSWORD_VARIABLE})."
        return f"Check the password of {username!r}, and that the broker has loaded it."

    def _tune_socket(self, _client: paho.Client, _userdata: object, sock: Any) -> None:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)

    def _on_connect(self, client: paho.Client, _userdata: object, _flags: object, code: Any, _: Any) -> None:
        if code.is_failure:
            advice = self._login_advice() if str(code) in _LOGIN_REFUSALS else "Its log may say why."
            self._refusal = f"the connection ({code}). {advice}"
        elif self._names:
            client.subscribe([(self._prefix + name, 0) for name in self._names])
        else:
            self._send_barrier()

    def _on_subscribe(self, _client: paho.Client, _userdata: object, mid: int, codes: Any, _: Any) -> None:
        if mid == self._barrier_id:
            self.is_ready = True
        elif any(code.is_failure for code in codes):
            self._refusal = f"a subscription under {self._prefix}. Check its access rules."
        else:
            self._send_barrier()

    def _send_barrier(self) -> None:
        _, self._barrier_id = self._client.subscribe(self._prefix + BARRIER)

    def _on_unsubscribe(self, *_: object) -> None:
        self._has_unsubscribed = True

    def _on_message(self, _client: paho.Client, _userdata: object, message: paho.MQTTMessage) -> None:
        name = message.topic.removeprefix(self._prefix)
        if name in self._names:
            self._inbox.append((name, bytes(message.payload), bool(message.retain)))
