"""Chooses a reader by a file's content."""

from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_edge._recordings.limits import require_file_within_limit
from volistep_edge._recordings.recording import Recording
from volistep_edge._recordings.request import Request
from volistep_edge._recordings.text.decoding import is_text
from volistep_training._readers.draft import Draft, assemble
from volistep_training._readers.folders import read_folder
from volistep_training._readers.mne_formats import find_mne_format, read_with_mne
from volistep_training._readers.tables import read_table
from volistep_training._readers.xdf import XDF_SIGNATURE, read_xdf

_NOT_RECORDINGS = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
}


def read(request: Request) -> Recording:
    return read_folder(request) if request.path.is_dir() else assemble(_read_draft(request), request)


def _read_draft(request: Request) -> Draft:
    require_file_within_limit(request.path, request.name)
    with request.path.open("rb") as file:
        head = file.read(64)
    if head.startswith(XDF_SIGNATURE):
        require_extra("train", "Reading XDF", "pyxdf")
        return read_xdf(request)
    if found := find_mne_format(request.path, head):
        require_extra("train", f"Reading {found[0]}", "mne")
        return read_with_mne(*found, request)
    for signature, fault in _NOT_RECORDINGS.items():
        if head.startswith(signature):
            raise InputError(f"{request.name} is {fault}.")
    if not is_text(request.path):
        raise InputError(
            f"{request.name} is in no format that Volistep reads. "
            "Export it as EDF, BDF, GDF, BrainVision, EEGLAB, FIF, XDF or CSV."
        )
    return read_table(request)
