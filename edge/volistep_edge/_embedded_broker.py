"""An MQTT broker that needs no set-up, on a free loopback port. It comes with the `broker` extra."""

import contextlib
import socket
from collections.abc import Iterator

from volistep_bridge._broker import Broker
from volistep_edge._errors import RunError

LOOPBACK = "127.0.0.1"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        port: int = probe.getsockname()[1]
    return port


@contextlib.contextmanager
def embedded_broker() -> Iterator[Broker]:
    import iotcore

    port = free_port()
    # Left to itself it listens on every interface.
    server = iotcore.Broker(port=port, listen=LOOPBACK)
    try:
        server.start()
    except (OSError, RuntimeError) as error:
        raise RunError(f"The embedded broker did not start ({error}). Try again.") from error
    try:
        yield Broker.from_url(f"mqtt://{LOOPBACK}:{port}")
    finally:
        server.stop()
