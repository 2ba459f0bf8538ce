"""Drivers by the name that `--source` gives them."""

import logging
import pkgutil

from volistep_edge._errors import InputError
from volistep_edge._headsets.driver import BleLink, Driver, SerialLink

_BUILT_IN = {
    name: f"volistep_edge._headsets.{name}:{name.title()}"
    for name in ("unicorn", "explore", "ganglion", "cyton", "muse")
}
_ENTRY_POINTS = "volistep.headsets"

_log = logging.getLogger(__name__)


def driver_places() -> dict[str, str]:
    """Where each driver is. Another package cannot replace one of ours."""
    from importlib.metadata import entry_points

    others = {point.name: point.value for point in entry_points(group=_ENTRY_POINTS)}
    return _BUILT_IN | {name: place for name, place in others.items() if name not in _BUILT_IN}


def find_driver(name: str) -> type[Driver] | None:
    place = _BUILT_IN.get(name) or driver_places().get(name)  # reading installed metadata is slow on a Pi
    return None if place is None else _load(name, place)


def every_driver() -> dict[str, type[Driver]]:
    drivers = {}
    for name, place in driver_places().items():
        try:
            drivers[name] = _load(name, place)
        except InputError as error:
            _log.warning("%s", error)
    return drivers


def _load(name: str, place: str) -> type[Driver]:
    remedy = "Update or uninstall the package that brings it."
    try:
        driver = pkgutil.resolve_name(place)
    except Exception as error:
        raise InputError(f"The driver '{name}' ({place}) does not load: {error!r}. {remedy}") from error
    if not (
        isinstance(driver, type)
        and issubclass(driver, Driver)
        and hasattr(driver, "title")
        and isinstance(getattr(driver, "link", None), BleLink | SerialLink)
    ):
        raise InputError(f"The driver '{name}' ({place}) is no Driver with a title and a link. {remedy}")
    return driver
