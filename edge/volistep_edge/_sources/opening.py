"""From the text after `--source` to a source. Only the one named is imported."""

import os.path
from collections.abc import Sequence

from volistep_edge._channels import is_electrode
from volistep_edge._errors import InputError
from volistep_edge._headsets.capture import CaptureWriter, captured_driver, is_capture, read_events
from volistep_edge._headsets.driver import Driver
from volistep_edge._headsets.registry import driver_places, find_driver
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.request import ReadingOptions
from volistep_edge._sources.selecting import SelectedSource, choose_by_name, choose_inputs, unnamed_leads
from volistep_edge._sources.source import Source


def make_source(
    text: str,
    *,
    channels: str | None = None,
    capture: str | None = None,
    need_names: bool = False,
    reading: ReadingOptions | None = None,
    block_ms: int = 0,
) -> Source:
    """Return the source that `text` names, not yet opened.

    `need_names` refuses unnamed free leads. `block_ms` is as for `LiveSource`.
    """
    kind, _, target = text.partition(":")
    if capture is not None and (text == "sim" or kind in ("replay", "lsl")):
        raise InputError("Only a headset has packets to capture. Leave out --capture.")
    if kind == "lsl":
        return _lsl(target, channels, need_names=need_names)
    driver = None
    if kind == "sim":
        source = _simulation(target, capture)
    elif kind == "replay":
        source, driver = _replay(target, reading)
    elif driver := find_driver(kind):
        from volistep_edge._sources.headset import Headset
        from volistep_edge._sources.live import LiveSource

        writer = None if capture is None else CaptureWriter(capture, kind)
        source = LiveSource(Headset(kind, driver, target, writer), block_ms=block_ms)
    else:
        raise InputError(
            f"'{printable(text)}' is not a source. Choose sim, replay:FILE, lsl:NAME, "
            f"or a headset: {listed(driver_places())}."
        )
    if driver is None or not driver.free_leads:
        return source if channels is None else SelectedSource(source, choose_by_name(channels))
    if channels is None and need_names:
        raise unnamed_leads(f"the {driver.title}")
    return source if channels is None else SelectedSource(source, choose_inputs(channels))


def _simulation(headset: str, capture: str | None) -> Source:
    from volistep_edge._simulation.headsets.wearing import SIMULATED_HEADSETS
    from volistep_edge._sources.simulated import SimulatedSource, simulated_headset

    if headset in SIMULATED_HEADSETS:
        return simulated_headset(headset, None if capture is None else CaptureWriter(capture, headset))
    if headset or capture is not None:
        raise InputError(
            f"'sim:{printable(headset)}' is not a source. "
            f"The simulated headsets are {listed(SIMULATED_HEADSETS)}."
        )
    return SimulatedSource()


def _replay(target: str, reading: ReadingOptions | None) -> tuple[Source, type[Driver] | None]:
    if not target:
        raise InputError("The source 'replay' needs a recording. Write replay:FILE.")
    # A shell leaves a tilde alone after the colon, and pathlib raises for one that it cannot expand.
    name = os.path.expanduser(target)  # noqa: PTH111
    if not is_capture(name):
        from volistep_edge._recordings.reading import read_recording
        from volistep_edge._sources.replay import ReplaySource

        return ReplaySource(read_recording(name, reading)), None
    from volistep_edge._sources.played import PlayedSource

    driver_name = captured_driver(name)
    if (driver := find_driver(driver_name)) is None:
        raise InputError(
            f"{printable(name)} needs the driver '{printable(driver_name)}'. "
            "Install the package that brings it."
        )
    return PlayedSource(driver, read_events(name)), driver


def _lsl(name: str, channels: str | None, *, need_names: bool) -> Source:
    from volistep_edge._sources.live import LiveSource
    from volistep_edge._sources.lsl import LslStream

    if not name:
        raise InputError("The source 'lsl' needs a stream. Write lsl:NAME; 'volistep scan --lsl' lists them.")
    stream = LslStream(name)

    def choose(labels: Sequence[str]) -> dict[int, str]:
        has_free_leads = not any(map(is_electrode, labels))
        if channels is not None:
            return (choose_inputs if has_free_leads else choose_by_name)(channels)(labels)
        if has_free_leads and need_names:
            raise unnamed_leads(stream.title)
        return dict(enumerate(labels))

    return SelectedSource(LiveSource(stream), choose)
