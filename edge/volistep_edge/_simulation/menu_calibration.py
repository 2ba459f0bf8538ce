"""A simulated calibration of the menu."""

import random
from collections.abc import Sequence

import numpy as np

from volistep_edge._menu.layout import OPTIONS, PERIOD_S, flash_order, label_of
from volistep_edge._recordings.recording import Event, Recording
from volistep_edge._simulation.wearer import UNICORN_CHANNELS, UNICORN_RATE_HZ, SimulatedWearer

PAUSE_S = 2.0


def simulate_menu_calibration(
    *,
    menus: int,
    seed: int,
    person: int = 0,
    strength: float = 1.0,
    channels: Sequence[str] = UNICORN_CHANNELS,
    rate_hz: float = UNICORN_RATE_HZ,
) -> Recording:
    """The wearer attends to each option in turn, for a whole menu. Flashes are `target` or `nontarget`.

    `seed` and `person` are as for `SimulatedWearer`, and `strength` as for `FlashResponses`.
    """
    wearer = SimulatedWearer(seed=seed, person=person, channels=channels, rate_hz=rate_hz)
    wearer.flashes.strength = strength
    shuffler = random.Random(seed)
    events, time_s = [], PAUSE_S
    for menu in range(menus):
        wearer.flashes.attended = attended = OPTIONS[menu % len(OPTIONS)]
        for group in flash_order(shuffler):
            wearer.flashes.show(group, time_s)
            events.append(Event(round(time_s, 3), 0.0, label_of(group, attended)))
            time_s += PERIOD_S
        time_s += PAUSE_S
    counts = wearer.read(round(time_s * rate_hz))
    gaps = np.zeros(len(counts), dtype=np.bool_)
    return Recording(f"simulated menu session {seed}", wearer.info, counts, gaps, tuple(events))
