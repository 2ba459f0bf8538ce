"""Whether the broker takes our login, and passes messages on at once. Nothing is published."""

import socket
import statistics
import time
from collections.abc import Iterator

from volistep_bridge._broker import Broker, is_loopback
from volistep_bridge._connection import Connection, RefusedError
from volistep_bridge._errors import BrokerError
from volistep_bridge._protocol import new_id
from volistep_edge._doctor.finding import Finding, State

_PING, _PONG = b"\xc0\x00", b"\xd0\x00"
_ROUNDS = 9
_ANSWER_S = 2.0
_HELD_BACK_MS = 20  # Linux delays an acknowledgement by 40 ms or more


class _Visit(Connection):
    """It has an id of its own and no will, so it displaces nobody and leaves nothing behind."""

    def pong_gap_ms(self) -> float:
        """Send two pings in one packet, and time from the first answer to the second.

        Without TCP_NODELAY the broker holds the second until we acknowledge the first, which we are slow
        to do. The network's own delay is in both answers, and drops out.
        """
        sock = self._client.socket()
        assert isinstance(sock, socket.socket)
        sock.settimeout(_ANSWER_S)
        sock.sendall(2 * _PING)
        times_s = []
        for _ in range(2):
            if sock.recv(1) + sock.recv(1) != _PONG:
                raise ConnectionError("it sent something else")
            times_s.append(time.monotonic())
        return 1000 * (times_s[1] - times_s[0])


def check_broker(broker: Broker, device: str, *, was_named: bool) -> Iterator[Finding]:
    visit = _Visit(broker, device, f"doctor-{new_id()}", subscribe=(), will=None)
    try:
        visit.connect()
        while not visit.is_ready:
            visit.exchange()
    except BrokerError as error:
        yield _failure(error, broker, was_named=was_named)
    else:
        yield _success(broker)
        yield _check_no_delay(visit)
    finally:
        visit.drop(cleanly=True)


def _failure(error: BrokerError, broker: Broker, *, was_named: bool) -> Finding:
    detail, _, remedy = str(error).partition(". ")
    if was_named:
        return Finding("broker", State.PROBLEM, f"{detail}.", remedy)
    if isinstance(error, RefusedError):
        return Finding("broker", State.WARNING, f"{detail}.", remedy)
    remedy = "Name yours with --broker. To make one: sudo apt install mosquitto, and 'volistep broker-setup'."
    return Finding("broker", State.SKIPPED, f"None was named, and none answers at {broker.url}.", remedy)


def _success(broker: Broker) -> Finding:
    who = "with no login" if broker._username is None else f"as {broker._username}"
    if not (broker._tls or is_loopback(broker._host)):
        detail = f"Connected to {broker.url} {who}, but anyone on the network could command the orthosis."
        return Finding("broker", State.WARNING, detail, "Set up TLS and logins with 'volistep broker-setup'.")
    trust = ", and its certificate is trusted" if broker._tls else ""
    return Finding("broker", State.OK, f"Connected to {broker.url} {who}{trust}.")


def _check_no_delay(visit: _Visit) -> Finding:
    subject = "TCP_NODELAY"
    try:
        gap_ms = statistics.median(visit.pong_gap_ms() for _ in range(_ROUNDS))
    except OSError as error:
        detail = f"The broker stopped answering pings ({error.strerror or error})."
        return Finding(subject, State.WARNING, detail, "Check the network, and the broker's log.")
    if gap_ms < _HELD_BACK_MS:
        return Finding(subject, State.OK, "The broker held no packet back.")
    return Finding(
        subject,
        State.WARNING,
        f"The broker holds a packet back for {gap_ms:.0f} ms when it follows another, as a command may.",
        "Add 'set_tcp_nodelay true' to Mosquitto's configuration, and restart it.",
    )
