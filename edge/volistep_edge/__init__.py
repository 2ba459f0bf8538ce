"""What runs on the Pi: sources, filters, inference and control. The public names serve headset drivers."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from volistep_edge._errors import InputError
    from volistep_edge._headsets.driver import BleLink, Driver, Packet, SerialLink
    from volistep_edge._stream import StreamInfo

__all__ = ["BleLink", "Driver", "InputError", "Packet", "SerialLink", "StreamInfo"]

_HOMES = dict.fromkeys(__all__, "_headsets.driver") | {"InputError": "_errors", "StreamInfo": "_stream"}


def __getattr__(name: str) -> object:
    """Import on first use, so that `volistep --help` need not load NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
