"""What carries a driver's bytes. Every call ends in bounded time, and fails with an `OSError`."""

from collections.abc import Callable
from typing import Protocol

# Takes the bytes, their characteristic, and when they arrived.
Receive = Callable[[bytes, str, float], None]

POLL_S = 0.05  # how soon a waiting transport notices that it should stop


class Transport(Protocol):
    """The way to one headset. After `disconnect` it can connect again, and then finds the same headset."""

    def connect(self) -> dict[str, bytes]:
        """Return the headset's characteristics, if it has any."""

    def listen(self, receive: Receive) -> None:
        """Hand all that arrives from now on to `receive`, during `wait` or from another thread."""

    def write(self, command: bytes) -> None: ...

    def wait(self, seconds: float) -> None:
        """Whatever `receive` raises ends this at once, and is raised from here."""

    def disconnect(self) -> None:
        """Release whatever `connect` took, even if that failed. It does not raise."""

    def close(self) -> None:
        """There will be no further connection."""
