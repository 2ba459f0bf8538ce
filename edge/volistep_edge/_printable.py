"""Users' labels, made safe for a terminal."""

from collections.abc import Iterable

_MOST_LISTED = 80
_LONGEST_LISTED = 60


def printable(text: str) -> str:
    """Spell out control characters, which could otherwise move the cursor or forge a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def listed(names: Iterable[str]) -> str:
    """Join names for a message, and cut a list that would bury it."""
    every = list(names)
    shown = [
        printable(name if len(name) <= _LONGEST_LISTED else f"{name[:_LONGEST_LISTED]}...")
        for name in every[:_MOST_LISTED]
    ]
    rest = f" and {len(every) - len(shown)} more" if len(every) > len(shown) else ""
    return ", ".join(shown) + rest if shown else "none"
