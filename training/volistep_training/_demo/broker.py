"""An MQTT broker that needs no set-up, on a free loopback port."""

import contextlib
import socket
from collections.abc import Iterator

import iotcore

from volistep_bridge._link import Broker
from volistep_edge._errors import RunError

_LOOPBACK = "127.0.0.1"


@contextlib.contextmanager
def embedded_broker() -> Iterator[Broker]:
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        port = probe.getsockname()[1]
    # Left to itself it listens on every interface.
    server = iotcore.Broker(port=port, listen=_LOOPBACK)
    try:
        server.start()
    except (OSError, RuntimeError) as error:
        raise RunError(f"The embedded broker did not start ({error}). Try again.") from error
    try:
        yield Broker.from_url(f"mqtt://{_LOOPBACK}:{port}")
    finally:
        server.stop()
