"""The headsets that a page may choose from."""

from dataclasses import dataclass
from typing import Any

from volistep_edge._errors import InputError
from volistep_edge._headsets.registry import driver_places, find_driver
from volistep_edge._home.commands import run_command
from volistep_edge._home.storage.forms import Field
from volistep_edge._home.storage.store import History
from volistep_edge._home.visit.simulated import CuedWearer
from volistep_edge._sources.opening import make_source
from volistep_edge._sources.source import Source

HEADSET_FIELDS = (
    Field("source", "Headset address", "text", "Such as unicorn:AA:BB:CC:DD:EE:FF or lsl:NAME", lowest=1),
    Field(
        "channels",
        "Electrode positions",
        "text",
        "Only for a headset with free leads: its inputs in order, such as Cz,C3,C4,Fz",
        highest=1000,
    ),
)


@dataclass(frozen=True)
class Headset:
    """As `--source` and `--channels` name it."""

    source: str = ""
    channels: str = ""

    @property
    def is_simulated(self) -> bool:
        return self.source == "sim"


def make_headset_source(headset: Headset) -> Source:
    if headset.is_simulated:
        return CuedWearer()
    # Not replay:FILE, with which a page could open any file on this machine.
    kinds = [*driver_places(), "lsl"]
    if headset.source.partition(":")[0] not in kinds:
        raise InputError(f"That is not a headset's address. Begin it with one of: {', '.join(kinds)}.")
    return make_source(headset.source, channels=headset.channels or None, need_names=True)


def used_headsets(history: History) -> list[dict[str, Any]]:
    """The real ones of earlier visits, from the latest."""
    used = dict.fromkeys(
        (visit["source"], visit["channels"]) for visit in history.visits[::-1] if not visit["simulated"]
    )
    return [_describe(source, channels, source.partition(":")[2]) for source, channels in list(used)[:3]]


async def find_headsets() -> list[dict[str, Any]]:
    finds = await run_command("scan")
    return [_describe(find["source"], "", f"{find['name']}. {find['note']}") for find in finds]


def _describe(source: str, channels: str, detail: str) -> dict[str, Any]:
    driver = find_driver(source.partition(":")[0])
    return {
        "source": source,
        "channels": channels,
        "title": driver.title if driver else "Network stream",
        "detail": detail,
        "needs_channels": bool(driver and driver.free_leads and not channels),
    }
