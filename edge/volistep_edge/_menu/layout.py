"""The menu's four options, and the order in which its rows and columns flash."""

import random

OPTIONS = ("stop", "low", "medium", "high")  # row by row
GROUPS = {
    "row1": ("stop", "low"),
    "row2": ("medium", "high"),
    "column1": ("stop", "medium"),
    "column2": ("low", "high"),
}
ROUNDS = 12
FLASHES = ROUNDS * len(GROUPS)
LIT_S = 0.2
PERIOD_S = 0.3  # from one flash's onset to the next


def flash_order(shuffler: random.Random) -> list[str]:
    """Every group once a round, and none twice running: a quick repeat evokes a weaker response."""
    order: list[str] = []
    while len(order) < FLASHES:
        groups = shuffler.sample(list(GROUPS), len(GROUPS))
        if order[-1:] != groups[:1]:
            order += groups
    return order


def label_of(group: str, attended: str | None) -> str:
    """The class of a flash, for a wearer who attends to that option."""
    return "target" if attended in GROUPS[group] else "nontarget"
