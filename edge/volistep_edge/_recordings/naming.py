"""`--channel-names`: names for the channels that a file only numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from volistep_edge._channels import are_bank_names, is_electrode, parse_channel_list, standard_name
from volistep_edge._errors import InputError
from volistep_edge._printable import listed, printable
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.request import Request

_UNUSED = "_"
# The electrodes of BioSemi's standard caps, from A1 onwards.
CAPS = {
    "biosemi32": "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 "
    "F4 F8 AF4 Fp2 Fz Cz",
    "biosemi64": "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 "
    "O1 Iz Oz POz Pz CPz Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz C2 C4 C6 T8 TP8 CP6 CP4 "
    "CP2 P2 P4 P6 P8 P10 PO8 PO4 O2",
}


def name_channels(recording: Recording, text: str, request: Request) -> Recording:
    """Apply a list in the channels' order, or pairs `OLD=NEW`. A channel named `_` is left out."""
    old = recording.info.channels
    new = _by_pairs(text, old, request) if "=" in text else _in_order(text, old, request)
    kept = [index for index, name in enumerate(new) if name != _UNUSED]
    if not kept:
        raise InputError("--channel-names leaves out every channel. Name at least one.")
    names = parse_channel_list(",".join(new[index] for index in kept))
    moved = [old[index] for index, name in zip(kept, names, strict=True) if old[index] != name]
    if (moved := list(filter(is_electrode, moved))) and not are_bank_names(old):
        request.note(f"--channel-names replaces its own names {listed(moved)}.")
    info = replace(
        recording.info,
        channels=names,
        microvolts_per_count=recording.info.microvolts_per_count[kept],
        rails=np.ascontiguousarray(recording.info.rails[:, kept]),
    )
    counts = recording.counts if len(kept) == len(old) else recording.counts.take(kept, axis=1)
    return replace(recording, info=info, counts=counts)


def _in_order(text: str, old: Sequence[str], request: Request) -> Sequence[str]:
    new: Sequence[str] = [name.strip() for name in text.split(",")]
    if len(new) == 1:
        new = CAPS.get(new[0].casefold(), "").split() or parse_channel_list(text)
    if len(new) != len(old):
        raise InputError(
            f"--channel-names gives {len(new)} names, and {request.name} has {len(old)} EEG channels: "
            f"{listed(old)}. Give a name for each, with _ for one to leave out, or pairs such as Ch1=Cz."
        )
    return new


def _by_pairs(text: str, old: Sequence[str], request: Request) -> Sequence[str]:
    # An input left as "C3" of its bank would pass for the electrode C3.
    new = [_UNUSED] * len(old) if are_bank_names(old) else list(old)
    keys = [name.casefold() for name in old]
    for pair in text.split(","):
        before, _, after = (part.strip() for part in pair.partition("="))
        if not (before and after):
            raise InputError(f"'{printable(pair)}' in --channel-names is not OLD=NEW. Write it like Ch1=Cz.")
        if (key := standard_name(before).casefold()) not in keys:
            raise InputError(
                f"{request.name} has no channel {printable(before)} to rename. It has {listed(old)}."
            )
        new[keys.index(key)] = after
    return new
