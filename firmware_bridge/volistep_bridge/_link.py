"""One device's topics on an MQTT broker, kept connected by a thread of its own."""

import logging
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from volistep_bridge._broker import Broker
from volistep_bridge._errors import BrokerError
from volistep_bridge._protocol import check_device, new_id

if TYPE_CHECKING:
    from volistep_bridge._connection import Connection

_logger = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.05
_LONGEST_RETRY_S = 0.5
_CLOSE_TIMEOUT_S = 1.0


class Link:
    """Publishes and listens under one device, and reconnects by itself. It can be opened once.

    Topics are named by their last level. Callbacks run on the link's thread with no lock held, so they may
    publish. On each connection, retained messages come before `on_up`. `on_down` follows a lost connection,
    but not `close`. The `will` is retained.
    """

    def __init__(
        self,
        broker: Broker,
        device: str,
        *,
        role: str,
        subscribe: Sequence[str],
        on_message: Callable[[str, bytes, bool], None],
        on_up: Callable[[], None] | None = None,
        on_down: Callable[[], None] | None = None,
        will: tuple[str, bytes] | None = None,
    ) -> None:
        check_device(device)
        if broker._login is not None:
            broker._login.check_serves(device, role)
        self._broker = broker
        self._device = device
        self._role = role
        # The same on each connection, so that a half-open one is dropped now and sends no will later.
        self._client_id = f"{role}-{new_id()}"
        self._subscribe = tuple(subscribe)
        self._on_message = on_message
        self._on_up = on_up
        self._on_down = on_down
        self._will = will
        self._connection: Connection | None = None  # set only while it is up
        self._failure = BrokerError(
            f"The broker at {broker.url} does not answer. Check its address, and that it speaks "
            f"MQTT {'with' if broker._tls else 'without'} TLS on that port."
        )
        self._was_up = False
        self._opening_ended = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._stay_connected, name=f"{role} link", daemon=True)

    @property
    def is_up(self) -> bool:
        return self._connection is not None

    def open(self, timeout_s: float = 5) -> None:
        """Return once subscribed, with every retained message delivered.

        A broker that is down has `timeout_s` to come up. One that refuses us raises BrokerError at once.
        """
        import volistep_bridge._connection  # noqa: F401  (paho loads slowly, and not at the broker's expense)

        self._thread.start()
        try:
            self._opening_ended.wait(timeout_s)
            if not self._was_up:
                raise self._failure
        except BaseException:
            self._closing.set()
            raise

    def publish(self, name: str, payload: bytes, *, retain: bool = False) -> bool:
        """Send at QoS 0 without waiting. False means dropped: the link is down or its socket is stalled."""
        connection = self._connection
        return connection is not None and connection.publish(name, payload, retain=retain)

    def close(self) -> None:
        """Deliver what was published and leave without the will, in about a second at most."""
        self._closing.set()
        connection = self._connection
        if connection is not None and threading.current_thread() is not self._thread:
            connection.interrupt()
            self._thread.join(_CLOSE_TIMEOUT_S)
            connection.drop(cleanly=True)  # in case a callback holds the thread up

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _stay_connected(self) -> None:
        from volistep_bridge._connection import Connection, RefusedError

        retry_s = _FIRST_RETRY_S
        while not self._closing.is_set():
            connection = Connection(self._broker, self._device, self._client_id, self._subscribe, self._will)
            try:
                connection.connect()
                self._serve(connection)
            except RefusedError as error:
                self._failure = BrokerError(str(error))
                self._opening_ended.set()
            except BrokerError as error:
                self._failure = error
            except Exception:
                _logger.debug("Dropping the connection to %s.", self._broker.url, exc_info=True)
            connection.drop(cleanly=self._closing.is_set())
            if self._connection is not None:
                self._connection = None
                retry_s = _FIRST_RETRY_S
                if not self._closing.is_set():
                    self._call(self._on_down)
            self._closing.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _serve(self, connection: "Connection") -> None:
        while not self._closing.is_set():
            if connection.is_ready and self._connection is None:
                self._connection = connection
                self._call(self._on_up)
                self._was_up = True
                self._opening_ended.set()
            for message in connection.exchange():
                self._call(self._on_message, *message)
        connection.take_leave(_CLOSE_TIMEOUT_S / 2)

    def _call(self, callback: Callable[..., None] | None, *arguments: object) -> None:
        if callback is None:
            return
        try:
            callback(*arguments)
        except Exception:
            _logger.exception("A callback of the %s's link failed.", self._role)
