"""Which of a file's signals are EEG, and which are markers, by their labels."""

import re
from collections.abc import Sequence

from volistep_edge._channels import is_electrode
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.events_file import find_events_file
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.text.cells import heading_key, split_unit

_OTHER_SIGNAL = re.compile(
    r"[hvlr]?(?:eog|emg)[a-z]?|e[ck]g[a-z]{0,2}|[lr]oc|erg|m[ce]g|chin|gsr|eda|ppg|pleth|pulse|hr|sao|spo"
    r"|resp[a-z]*|temp[a-z]*|(?:air)?flow|snore|thorax|chest|abd[a-z]*|light|sound|photic|ergo|aux|dc|misc"
    r"|acc[a-z]*|gyr[a-z]*|mag[a-z]*|quat[a-z]*|analog|digital|status|trig[a-z]*|sti|stim[a-z]*|events?"
    r"|mark[a-z]*|mkr|sync|annotations?|counter|cnt|sample|packet|index|time[a-z]*|batt?|battery|valid[a-z]*"
    r"|interpolated|cq|imp|impedance|labels?|class|epoch|trial|subject|session|run|sampling|unnamed|a[xyz]|g[xyz]"
)
_MARKER = re.compile(
    r"(?:mark(?:er)?|mkr|event|label|class|trig(?:ger)?|sti(?:m|mulus|mulation)?|annotation|condition|cue|task"
    r"|status|state|target)s?(?:channel|id|code|value|type|name|label)?|trialtype"
)
_PLACEHOLDER = re.compile(r"(?:eeg)?[\s_.-]*(?:ch|chan|channel|electrode|[a-i])?[\s_.-]*\d+", re.IGNORECASE)


def may_be_eeg(label: str) -> bool:
    """False for a label that names another kind of signal. Placeholders such as `Ch1` may be EEG."""
    words = re.findall(r"[a-z]+", label.casefold())
    is_other = any(_OTHER_SIGNAL.fullmatch(word) for word in words) or _MARKER.fullmatch(heading_key(label))
    return is_electrode(label) or not is_other


def names_eeg(label: str) -> bool:
    """Whether the label is an electrode, a pair of them, or a numbered input."""
    pair = label.split("-")
    return is_electrode(label) or all(map(is_electrode, pair)) or _PLACEHOLDER.fullmatch(label) is not None


def pick_eeg(labels: Sequence[str], request: Request) -> list[int]:
    """Return the indices of the EEG. Beside named electrodes, a label of unknown meaning is not EEG."""
    picked = [index for index, label in enumerate(labels) if may_be_eeg(label)]
    if any(map(is_electrode, labels)):
        if unknown := [labels[index] for index in picked if labels[index] and not names_eeg(labels[index])]:
            request.note(f"leaving out what names no electrode: {listed(unknown)}.")
        picked = [index for index in picked if names_eeg(labels[index])]
    return picked


def find_markers(labels: Sequence[str], request: Request) -> list[int]:
    """Return the indices of the trigger channels or marker columns: the user's choice, or all."""
    chosen = request.options.marker_column
    if chosen is None or find_events_file(request):
        return [index for index, label in enumerate(labels) if _MARKER.fullmatch(heading_key(label))]
    for index, label in enumerate(labels):
        if chosen.strip().casefold() in (label.casefold(), split_unit(label)[0].casefold()):
            return [index]
    if chosen.isdecimal() and 1 <= int(chosen) <= len(labels):
        return [int(chosen) - 1]
    raise InputError(
        f"{request.name} has no column or channel {printable(chosen)}. "
        f"Give --marker-column a number up to {len(labels)}, or a name: {listed(filter(None, labels))}."
    )
