"""Which model a wearer practises with, and whether a new one takes its place."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from volistep_edge._decoding.chain import Chain
from volistep_edge._errors import InputError
from volistep_edge._home.programme.plan import current_model
from volistep_edge._home.storage.store import History, Store
from volistep_edge._recordings.fingerprint import Fingerprint
from volistep_edge._recordings.reading import read_recording
from volistep_edge._stream import StreamInfo
from volistep_models import ModelError
from volistep_models._file import ModelFile, read_model

_GENERIC_MODELS = ("generic-unicorn", "generic-central")


@dataclass(frozen=True)
class ModelInUse:
    """`name` is what the history calls it. Only a personal model may move an orthosis."""

    file: ModelFile
    name: str
    is_personal: bool


def model_in_use(store: Store, history: History, montage: str, info: StreamInfo) -> ModelInUse | None:
    """A personal model whose file is damaged gives way to a generic one, until the next training."""
    candidates = [(name, name, False) for name in _GENERIC_MODELS]
    if row := current_model(history, montage):
        path = store.model_path(history.wearer.id, row["id"])
        candidates.insert(0, (str(path), path.name, True))
    for location, name, is_personal in candidates:
        try:
            model = read_model(location)
            check_fit(model, info)
        except (ModelError, InputError):
            continue
        return ModelInUse(model, name, is_personal)
    return None


def check_fit(model: ModelFile, info: StreamInfo) -> None:
    if "idle" not in model.spec.classes:
        raise InputError(f"{model.name} cannot tell rest from movement. Train it on this page's recordings.")
    Chain(model, info, where="This headset")


def check_own(model: ModelFile, recordings: Sequence[Path]) -> None:
    """Refuse a model that learnt from none of these. Its verdict is then about someone else."""
    learnt = {"recordings": model.spec.training.get("recordings")}  # not `others`, who only regularise it
    channels = model.spec.windowing.channels
    if not any(Fingerprint(read_recording(path), channels).is_in(learnt) for path in recordings):
        raise InputError(
            "That model was not made from this wearer's recordings with this headset. It may be someone "
            "else's. Download the recordings from this screen, and train on those."
        )


def is_at_least_as_good(new: dict[str, Any], former: dict[str, Any], false_starts_per_minute: float) -> bool:
    """Judge two sets of scores from the same trials. A better AUC may not be bought with false starts."""
    if new["auc"] is None or former["auc"] is None:
        return False
    allowed = max(former["false_starts"], false_starts_per_minute * new["idle_minutes"])
    return bool(new["auc"] >= former["auc"] and new["false_starts"] <= allowed)
