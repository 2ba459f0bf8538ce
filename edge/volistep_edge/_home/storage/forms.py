"""Fields that a page draws and the server checks, from one description."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from volistep_edge._errors import InputError


@dataclass(frozen=True)
class Field:
    """`kind` is `choice`, `number`, `count`, `flag`, `text`, `notes` or `secret`.

    For the last three, `highest` is the most characters.
    """

    name: str
    label: str
    kind: str
    help: str = ""
    unit: str = ""
    lowest: float = 0
    highest: float = 200
    choices: Mapping[str, str] = field(default_factory=dict)
    group: str = ""

    def check(self, value: object) -> Any:
        if self.kind == "flag":
            if not isinstance(value, bool):
                raise InputError(f"{self.label} must be on or off.")
        elif self.kind == "choice":
            if not isinstance(value, str) or value not in self.choices:
                raise InputError(f"{self.label} must be one of: {', '.join(self.choices)}.")
        elif self.kind in ("number", "count"):
            return self._check_number(value)
        else:
            return self._check_text(value)
        return value

    def _check_number(self, value: Any) -> float:
        is_whole = self.kind == "count"
        if type(value) not in ((int,) if is_whole else (int, float)) or not (
            self.lowest <= value <= self.highest
        ):
            limits = f"{self.lowest:g} to {self.highest:g} {self.unit}".strip()
            raise InputError(f"{self.label} must be a {'whole ' * is_whole}number from {limits}.")
        return int(value) if is_whole else float(value)

    def _check_text(self, value: object) -> str:
        if not isinstance(value, str):
            raise InputError(f"{self.label} must be text.")
        text = value if self.kind == "secret" else value.strip()
        if len(text) < self.lowest:
            raise InputError(f"{self.label} is empty. Please fill it in.")
        if len(text) > self.highest:
            raise InputError(f"{self.label} has {len(text)} characters. Shorten it to {self.highest:g}.")
        allowed = "\r\n\t" if self.kind == "notes" else ""
        if any(unicodedata.category(char) in ("Cc", "Cs") and char not in allowed for char in text):
            raise InputError(f"{self.label} holds a control character. Please type it again.")
        return text


def check_form(fields: Sequence[Field], given: object) -> dict[str, Any]:
    """Return the checked values of those fields that were given."""
    if not isinstance(given, dict):
        raise InputError("The form did not arrive as a JSON object. Reload the page.")
    return {each.name: each.check(given[each.name]) for each in fields if each.name in given}
