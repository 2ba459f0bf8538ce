"""Electrode names, however a recorder or a user spells them."""

import re
from collections import Counter
from collections.abc import Sequence

from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable

HEADSET_CHANNELS = {
    "unicorn": ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
    "muse": ("TP9", "AF7", "AF8", "TP10"),
}

# The rows of the 10-05 system from nose to neck, then the ears and mastoids.
_ROW_NAMES = "N Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I A M"
_ROWS = {row.casefold(): row for row in _ROW_NAMES.split()}
_ELECTRODE = re.compile(rf"({'|'.join(_ROWS)})(z|(?:10|[1-9])h?)")
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_PREFIX = re.compile(r"^eeg[\s_:.-]+")
# Only common references go: "Fpz-Cz" is a bipolar pair, and no recording of Fpz.
_REFERENCE = re.compile(r"[\s.]*[-_:]\s*(ref|le|ar|avg?|car|[am][12]|a1a2|m1m2)$")


def standard_name(label: str) -> str:
    """Spell an electrode as the 10-05 system does. Any other label is only trimmed."""
    match = _ELECTRODE.fullmatch(_key(label))
    return _ROWS[match[1]] + match[2] if match else label.strip()


def is_electrode(label: str) -> bool:
    """Whether the label names a place in the 10-05 system."""
    return _ELECTRODE.fullmatch(_key(label)) is not None


def are_bank_names(labels: Sequence[str]) -> bool:
    """Whether these number an amplifier's inputs, from A1 on. Some of those are spelt like electrodes."""
    return {f"A{number}" for number in range(1, 17)} <= set(labels)


def parse_channel_list(text: str) -> tuple[str, ...]:
    """Read `Fz,C3,...`, or a headset's name, as standard names."""
    if headset := HEADSET_CHANNELS.get(text.strip().casefold()):
        return headset
    names = tuple(standard_name(label) for label in text.split(","))
    if not all(_key(name) for name in names):
        raise InputError(
            f"The channel list '{printable(text)}' has an empty name. Give names between commas, "
            f"such as Fz,C3,Cz, or a headset: {listed(HEADSET_CHANNELS)}."
        )
    uses = Counter(_key(name) for name in names)
    if repeated := dict.fromkeys(name for name in names if uses[_key(name)] > 1):
        raise InputError(f"The channel list names {listed(repeated)} more than once. Give each channel once.")
    return names


def find_channels(wanted: Sequence[str], available: Sequence[str], *, where: str) -> list[int]:
    """Return the index in `available` of each wanted channel. `where` names the file or source in errors."""
    places: dict[str, list[int]] = {}
    for index, label in enumerate(available):
        places.setdefault(_key(label), []).append(index)
    if are_bank_names(available) and all(map(is_electrode, wanted)):
        raise InputError(
            f"{where} names its channels by BioSemi's banks, so its C3 is not the electrode C3. "
            "Say where they sit with --channel-names, such as biosemi64 or A1=Cz,D19=C3."
        )
    if missing := [name for name in wanted if _key(name) not in places]:
        remedy = "" if any(map(is_electrode, available)) else " Name a recording's with --channel-names."
        raise InputError(
            f"{where} lacks the channel{'s' * (len(missing) > 1)} {listed(missing)}. "
            f"It has {listed(available)}.{remedy}"
        )
    for name in wanted:
        if len(matches := places[_key(name)]) > 1:
            raise InputError(
                f"{where} has more than one channel that could be {printable(name)} (numbers "
                f"{listed(str(index + 1) for index in matches)}). Rename one, or choose other channels."
            )
    return [places[_key(name)][0] for name in wanted]


def _key(label: str) -> str:
    """What two spellings of one channel have in common."""
    bare = _PREFIX.sub("", label.strip().casefold()).strip(". ")
    electrode = _REFERENCE.sub("", bare)
    return _OLD_NAMES.get(electrode, electrode) if _ELECTRODE.fullmatch(electrode) else bare
