"""Whose recording each is, and of which day, read from its path."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable

ACROSS = ("runs", "days", "people")
_PERSON = re.compile(r"(?<![a-z0-9])(sub-[a-z0-9]+|(?:subject|s|p)_?\d+)", re.IGNORECASE)
_DAY = re.compile(r"(?<![a-z0-9])(ses-[a-z0-9]+|day[-_]?\d+|20\d\d-?[01]\d-?[0-3]\d)", re.IGNORECASE)
_ONE_PERSON = "wearer"


@dataclass(frozen=True)
class Split:
    """What is left out, and of which person. Recordings are positions in the list of paths."""

    name: str
    person: str
    training: tuple[int, ...]
    tests: tuple[int, ...]


def short_names(paths: Sequence[str]) -> list[str]:
    """Each path below the folder that they all share."""
    whole = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (a link keeps its own name)
    try:
        shared = os.path.commonpath([path.parent for path in whole])
    except ValueError:  # on several drives
        return [printable(path.as_posix()) for path in whole]
    return [printable(path.relative_to(shared).as_posix()) for path in whole]


def make_splits(
    paths: Sequence[str], across: str, person_pattern: str | None = None, day_pattern: str | None = None
) -> list[Split]:
    """Leave out each person in turn; or each run or day, training on the rest of that person's."""
    names = short_names(paths)
    folders = [PurePosixPath(name).parent.parts for name in names]
    days = _find_all(day_pattern, paths, "--day") or _guess(_DAY, names)
    if across == "days" and not days:
        days, folders = [each[-1] if each else "" for each in folders], [each[:-1] for each in folders]
    people = (
        _find_all(person_pattern, paths, "--person")
        or _guess(_PERSON, names)
        or [each[0] if each else _ONE_PERSON for each in folders]
    )
    everyone = range(len(paths))
    if across == "people":
        if len(set(people)) < 2:
            raise InputError(
                "The recordings all seem to be of one person. Give each person a folder, "
                "or give --person a pattern that finds the person in a path, such as 'S[0-9]+'."
            )
        return [_leave_out(person, person, people, everyone) for person in dict.fromkeys(people)]
    units = names
    if across == "days":
        units = [f"{person} {day}" for person, day in zip(people, days, strict=True)]
    splits = [
        _leave_out(unit, person, units, [index for index in everyone if people[index] == person])
        for unit, person in dict(zip(units, people, strict=True)).items()
    ]
    if lonely := [split.person for split in splits if not split.training]:
        options = "--person and --day find people and days" if across == "days" else "--person finds people"
        raise InputError(
            f"Comparing across {across} needs two or more {across} of each person, and there is one of "
            f"{listed(lonely)}. Give more, or check how {options} in the paths."
        )
    return splits


def _leave_out(unit: str, person: str, units: Sequence[str], among: Sequence[int]) -> Split:
    training = tuple(index for index in among if units[index] != unit)
    return Split(unit, person, training, tuple(index for index in among if units[index] == unit))


def _guess(pattern: re.Pattern[str], names: Sequence[str]) -> list[str]:
    """S01 and s01 are one person, under whichever spelling comes first."""
    spellings: dict[str, str] = {}
    matches = filter(None, map(pattern.search, names))
    found = [spellings.setdefault(match[0].casefold(), match[0]) for match in matches]
    return found if len(found) == len(names) else []


def _find_all(pattern: str | None, paths: Sequence[str], option: str) -> list[str]:
    if pattern is None:
        return []
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise InputError(f"{option} '{printable(pattern)}' is not a regular expression: {error}.") from None
    found = []
    for path in paths:
        match = compiled.search(Path(path).as_posix())
        if not match or not (text := match[min(compiled.groups, 1)]):
            raise InputError(
                f"{option} '{printable(pattern)}' finds nothing in {printable(path)}. "
                "Give a pattern that matches part of every path."
            )
        found.append(printable(text))
    return found
