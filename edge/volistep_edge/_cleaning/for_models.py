"""How the chains meet a model's cleaning. A model without any loads nothing more than this."""

from dataclasses import replace
from typing import TYPE_CHECKING

from volistep_edge._errors import InputError
from volistep_edge._extras import install_command
from volistep_edge._stream import StreamInfo
from volistep_models._cleaning import LIVE_METHODS
from volistep_models._file import ModelFile

if TYPE_CHECKING:
    from volistep_edge._cleaning.cleaner import Cleaner
    from volistep_edge._recordings.recording import Recording


def open_cleaner(model: ModelFile, info: StreamInfo, *, where: str) -> "Cleaner | None":
    """Every chain begins here, so none can run a method that reads later samples."""
    cleaning = model.spec.cleaning
    if cleaning is None:
        return None
    if not cleaning.is_causal:
        raise InputError(
            f"The model {model.name} cleans by {cleaning.method}, which reads later samples, so it cannot be "
            f"used live. Train one without --clean, or with one of {', '.join(LIVE_METHODS)}."
        )
    from volistep_edge._cleaning.cleaner import Cleaner

    return Cleaner(cleaning.method, model.spec.windowing.channels, info, where=where)


def clean_ahead(model: ModelFile, recording: "Recording") -> tuple[ModelFile, "Recording"]:
    """Have the host do the cleaning that no chain can, and return what is left for the chain to do."""
    cleaning = model.spec.cleaning
    if cleaning is None or cleaning.is_causal:
        return model, recording
    import logging
    from importlib.metadata import entry_points

    try:
        clean = entry_points(group="volistep.cleaners")["host"].load()
    except (KeyError, ImportError):
        raise InputError(
            f"The model {model.name} cleans by {cleaning.method}, which needs the host's libraries. "
            f"Install them with: {install_command('train')}"
        ) from None
    cleaned = clean(recording, cleaning.method, model.spec.windowing.channels)
    logging.getLogger(__name__).warning(
        "Cleaning by %s reads later samples, so no live run could match the rows of %s.",
        cleaning.method,
        recording.name,
    )
    return replace(model, spec=replace(model.spec, cleaning=None)), cleaned
