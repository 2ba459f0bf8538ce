"""What a headset's driver is. Other packages write theirs against these names."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from volistep_edge._stream import StreamInfo


@dataclass(frozen=True, kw_only=True)
class BleLink:
    """A headset on Bluetooth Low Energy. UUIDs are written in full, in lower case.

    Attributes
    ----------
    name_prefixes
        How its advertised name may begin, in any case.
    notify
        The characteristics to subscribe to.
    write
        The characteristic that takes commands.
    read
        Characteristics to read on connecting, if the headset has them.
    """

    name_prefixes: tuple[str, ...]
    notify: tuple[str, ...]
    write: str = ""
    read: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SerialLink:
    """A headset that sends a stream of bytes, through a serial device or Bluetooth Classic.

    Attributes
    ----------
    rfcomm_channel
        Given one, the user may name the headset by its Bluetooth address.
    name_prefixes
        How its Bluetooth name may begin, for `scan`.
    usb_id
        The vendor and product of its dongle, for `scan`.
    """

    baud: int = 115_200
    rfcomm_channel: int | None = None
    name_prefixes: tuple[str, ...] = ()
    usb_id: tuple[int, int] | None = None


@dataclass(slots=True)
class Packet:
    """One or more consecutive samples.

    Attributes
    ----------
    counter
        The headset's own number for the first of them. It counts samples, not packets.
    counts : shape (n_samples, n_channels)
    acceleration_g, battery_percent
        The newest readings. None keeps the last.
    markers
        Each label with its distance in samples from the first, which may be negative.
    """

    counter: int
    counts: Sequence[Sequence[int]]
    _: KW_ONLY
    acceleration_g: Sequence[float] | None = None
    battery_percent: float | None = None
    markers: tuple[tuple[int, str], ...] = ()


class Driver(ABC):
    """One connection's side of a wire format, with no I/O and no clock. Each connection gets a new one.

    A method may raise `InputError` to refuse the headset, or `ConnectionError` to have it connected again.

    Attributes
    ----------
    title
        What messages call the headset.
    free_leads
        Whether the user places the electrodes, and so must name them.
    caution
        A sentence that users should read before they rely on it.
    stop_commands
        Written before disconnecting. On a `SerialLink` they also end a stream that a crash left running.
    info
        It must be set by the time of the first packet.
    counter_period
        After how many samples the counter wraps.
    warm_up_s
        How much of each connection's start to throw away.
    """

    title: ClassVar[str]
    link: ClassVar[BleLink | SerialLink]
    free_leads: ClassVar[bool] = False
    caution: ClassVar[str] = ""
    stop_commands: ClassVar[tuple[bytes, ...]] = ()
    info: StreamInfo
    counter_period: int = 1 << 32
    warm_up_s: float = 0.0

    def __init__(self) -> None:
        self._unsent: deque[bytes] = deque()

    def start(self, characteristics: Mapping[str, bytes]) -> None:  # noqa: B027
        """Send what starts the stream.

        `characteristics` has every UUID of a BLE headset, with the value for those in `link.read`.
        """

    @abstractmethod
    def parse(self, data: bytes, characteristic: str) -> Iterable[Packet]:
        """Take one notification, or any piece of a `SerialLink`'s stream, whose characteristic is empty."""

    def note_silence(self) -> None:  # noqa: B027
        """Called when data come after half a second with none, in which the counter may have wrapped."""

    def send(self, *commands: bytes) -> None:
        """Have each command written to the headset, in order."""
        self._unsent.extend(commands)


def take_commands(driver: Driver) -> list[bytes]:
    return [driver._unsent.popleft() for _ in range(len(driver._unsent))]


def bears_name(link: BleLink | SerialLink, name: str) -> bool:
    return name.casefold().startswith(tuple(prefix.casefold() for prefix in link.name_prefixes))


def numbered_inputs(count: int) -> list[str]:
    """The names of free leads until the user gives better."""
    return [f"Ch{number}" for number in range(1, count + 1)]
