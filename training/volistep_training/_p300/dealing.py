"""What the menu would do, judged by dealing held-out flashes into its rounds."""

import math
import random
from dataclasses import dataclass

import numpy as np

from volistep_edge._menu.chooser import Chooser, Readings
from volistep_edge._menu.layout import FLASHES, GROUPS, OPTIONS, PERIOD_S, flash_order
from volistep_training._p300.scores import Flashes


@dataclass(frozen=True)
class MenuScores:
    """The rest of the `menus` ended with no choice. `mean_time_s` is over all, to the last epoch's end."""

    menus: int
    right: int
    wrong: int
    mean_time_s: float

    def __str__(self) -> str:
        return (
            f"{self.right / self.menus:.0%} of menus ended in the right choice and "
            f"{self.wrong / self.menus:.0%} in a wrong one, after {self.mean_time_s:.1f} s on average"
        )


def deal_menus(
    flashes: Flashes,
    readings: Readings,
    window_s: float,
    *,
    menus: int = 400,
    looking: bool = True,
    early_stopping: bool = True,
) -> MenuScores:
    """The wearer attends to each option in turn, or is not `looking` and then has non-targets alone.

    No flash comes twice in a menu, unless its class has too few. Both rules get the same deals.
    """
    shuffler = random.Random(0)
    usable = np.where(flashes.is_doubtful, np.nan, flashes.log_odds)
    pools = [usable[flashes.is_target == kind].tolist() for kind in (False, True)]
    pools = [pool * -(-FLASHES // len(pool)) for pool in pools]
    right = wrong = taken = 0
    for menu in range(menus):
        attended = OPTIONS[menu % len(OPTIONS)] if looking else None
        hands = [shuffler.sample(pool, FLASHES) for pool in pools]
        chooser = Chooser(readings, early_stopping=early_stopping)
        for group in flash_order(shuffler):
            reading = hands[attended in GROUPS[group]].pop()
            chooser.add(group, None if math.isnan(reading) else reading)
        right += chooser.choice == attended
        wrong += chooser.choice not in ("", attended)
        taken += chooser.flashes
    return MenuScores(menus, right, wrong, (taken / menus - 1) * PERIOD_S + window_s)
