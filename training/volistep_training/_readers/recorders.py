"""The tables of known recorders, which settle what their headings leave open."""

import re
from dataclasses import dataclass, replace

from volistep_edge._channels import HEADSET_CHANNELS, is_electrode, standard_name
from volistep_edge._errors import InputError
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.text.cells import heading_key
from volistep_edge._recordings.text.table import Table
from volistep_training._readers.columns import Roles, choose_time, roles_by_heading

MILIMB_NAME = re.compile(r"S\d+R\d+([IM]\d)_\d+(?:_\d+)?")

_MILIMB_CHANNELS = "FC5 F3 Fz F4 FC6 FC1 FC2 Cz T7 CP5 C3 CP1 CP2 C4 CP6 T8"
_CYTON_RAILS_UV = (-187_500.0, 187_500.0)  # at its default gain of 24
_UNICORN_RAILS_UV = (-750_000.0, 750_000.0)
_MUSE_LSL_RAILS_UV = (-1000.0, 999.512)
_MIND_MONITOR_RAILS_UV = (0.0, 1650.0)


@dataclass(frozen=True)
class _Board:
    """BrainFlow's columns: EEG, then the accelerometer, and last of all the timestamp and the marker."""

    name: str
    eeg: range
    counter: int
    rate_hz: float
    rails_uv: tuple[float, float] | None
    validity: int | None = None


_BOARDS_BY_WIDTH = {
    24: _Board("Cyton", range(1, 9), 0, 250, _CYTON_RAILS_UV),
    32: _Board("Cyton with Daisy", range(1, 17), 0, 125, _CYTON_RAILS_UV),
    15: _Board("Ganglion", range(1, 5), 0, 200, None),
    19: _Board("Unicorn", range(8), 15, 250, _UNICORN_RAILS_UV, validity=16),
}


def find_roles(table: Table, request: Request) -> Roles:
    for recorder in (_openbci_gui, _brainflow, _mind_monitor):
        if (roles := recorder(table, request)) is not None:
            return roles
    roles = roles_by_heading(table, request)
    for refine in (_unicorn, _muse_lsl, _milimb):
        refine(roles, table, request)
    return roles


def is_openbci_gui(table: Table) -> bool:
    return any(re.search(r"openbci raw e[ex]g data", title, re.IGNORECASE) for title in table.titles) or (
        [heading_key(heading) for heading in table.header[:2]] == ["sampleindex", "exgchannel"]
    )


def _openbci_gui(table: Table, request: Request) -> Roles | None:
    if not is_openbci_gui(table):
        return None
    width, keys = len(table.header), [heading_key(heading) for heading in table.header]
    stated = re.search(r"number of channels\W+(\d{1,3})", "\n".join(table.titles), re.IGNORECASE)
    times = [column for column in range(width) if table.holds_clock_times(column) or _is_epoch(table, column)]
    count = keys.count("exgchannel") or (int(stated[1]) if stated else width - len(times) - 4)
    if not 0 < count < width:
        raise InputError(f"{request.name} has {width} columns, too few for its channels. Export it again.")
    named = roles_by_heading(table, replace(request, notes=[]))
    headed = sorted(
        (_number(table.header[each]), each) for each in range(width) if keys[each] == "exgchannel"
    )
    eeg = {column: f"Ch{number + 1}" for number, column in headed} or {
        column: named.eeg[column] if is_electrode(named.eeg.get(column, "")) else f"Ch{column}"
        for column in range(1, count + 1)
    }
    eeg |= {column: name for column, name in named.eeg.items() if is_electrode(name)}
    axes = list(range(count + 1, count + 4)) if count + 4 <= width - len(times) and not any(keys) else []
    return Roles(
        eeg=eeg,
        time=choose_time(table, times),
        counter=named.counter if any(keys) else 0,
        markers=named.markers,
        accelerometer=named.accelerometer or axes,
        rate_hz=named.rate_hz,
        units_uv=dict.fromkeys(eeg, 1.0),
        has_certain_unit=True,
        rails_uv=_CYTON_RAILS_UV if count > 4 else None,
    )


def _brainflow(table: Table, request: Request) -> Roles | None:
    width = len(table.header)
    # A table that went through pandas has its columns numbered.
    if not all(heading.isdecimal() for heading in table.header if heading) or width < 4:
        return None
    if not _is_epoch(table, width - 2) or table.holds_clock_times(width - 1):
        return None
    if (board := _BOARDS_BY_WIDTH.get(width)) is None or not _is_whole(table, board.counter):
        if width < min(_BOARDS_BY_WIDTH) and not _is_whole(table, 0):
            return None
        raise InputError(
            f"{request.name} has no header, and its {width} columns are not BrainFlow's for a Cyton, Daisy, "
            "Ganglion or Unicorn. Add a row that names them, such as counter,C3,Cz,timestamp,marker."
        )
    request.note(f"read as BrainFlow's columns for the {board.name}.")
    names = HEADSET_CHANNELS.get(board.name.casefold(), [""] * len(board.eeg))
    return Roles(
        eeg=dict(zip(board.eeg, names, strict=True)),
        time=width - 2,
        counter=board.counter,
        validity=board.validity,
        markers=[width - 1],
        accelerometer=list(range(board.eeg.stop, board.eeg.stop + 3)),
        rate_hz=board.rate_hz,
        units_uv=dict.fromkeys(board.eeg, 1.0),
        has_certain_unit=True,
        rails_uv=board.rails_uv,
    )


def _mind_monitor(table: Table, request: Request) -> Roles | None:
    raw = {
        column: heading[4:]
        for column, heading in enumerate(table.header)
        if heading.upper().startswith("RAW_") and heading[4:].upper() in HEADSET_CHANNELS["muse"]
    }
    if not raw:
        return None
    roles = roles_by_heading(table, replace(request, notes=[]))
    units_uv = dict.fromkeys(raw, 1.0)
    return replace(roles, eeg=raw, unnamed=[], units_uv=units_uv, rails_uv=_MIND_MONITOR_RAILS_UV)


def _unicorn(roles: Roles, table: Table, request: Request) -> None:
    if len(roles.eeg) != 8 or not {"batterylevel", "counter", "gyroscopex"} <= {
        *map(heading_key, table.header)
    }:
        return
    fixed = HEADSET_CHANNELS["unicorn"]
    if not any(map(is_electrode, roles.eeg.values())):
        roles.eeg = dict(
            zip(sorted(roles.eeg, key=lambda column: _number(roles.eeg[column])), fixed, strict=True)
        )
    elif tuple(map(standard_name, roles.eeg.values())) != fixed:
        request.note(
            "it is a Unicorn's, but its headings are not that cap's positions. "
            "If the cap was the standard one, give --channel-names unicorn."
        )
    roles.rate_hz, roles.rails_uv, roles.has_certain_unit = 250, _UNICORN_RAILS_UV, True
    roles.units_uv = dict.fromkeys(roles.eeg, 1.0) | roles.units_uv


def _muse_lsl(roles: Roles, table: Table, _request: Request) -> None:
    is_muse = {*map(standard_name, roles.eeg.values())} == {*HEADSET_CHANNELS["muse"]}
    if is_muse and "timestamps" in map(heading_key, table.header):
        roles.units_uv, roles.rails_uv = dict.fromkeys(roles.eeg, 1.0) | roles.units_uv, _MUSE_LSL_RAILS_UV


def _milimb(roles: Roles, table: Table, request: Request) -> None:
    """This public set keeps its rate and its montage in its paper alone."""
    if MILIMB_NAME.fullmatch(table.path.stem) and list(table.header) == ["", *map(str, range(16))]:
        request.note("named and laid out as MILimbEEG, so taken to have that set's electrodes and 125 Hz.")
        roles.eeg = dict(zip(range(1, 17), _MILIMB_CHANNELS.split(), strict=True))
        roles.unnamed, roles.rate_hz, roles.units_uv = [], 125, dict.fromkeys(roles.eeg, 1.0)


def _number(heading: str) -> int:
    return int(match[0]) if (match := re.search(r"\d{1,4}", heading)) else 0


def _numbers(table: Table, column: int) -> list[float]:
    try:
        return [table.style.parse(cell) for cell in table.cells(column, 20)[1:]]
    except ValueError:
        return []


def _is_epoch(table: Table, column: int) -> bool:
    """Whether a column holds seconds or milliseconds since 1970."""
    values = _numbers(table, column)
    return 2 * sum(1e9 < value < 4e9 or 1e12 < value < 4e12 for value in values) > len(values)


def _is_whole(table: Table, column: int) -> bool:
    return all(value.is_integer() for value in _numbers(table, column))
