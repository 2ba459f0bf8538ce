"""Which engines this machine has, and the file that each would run."""

import json
import zlib
from dataclasses import replace
from pathlib import Path

from volistep_edge._bench.job import Job
from volistep_edge._decoding.engine import ENGINES, choose_library
from volistep_edge._errors import InputError
from volistep_models import ModelError
from volistep_models._file import METADATA_KEY, SHIPPED_MODELS, ModelFile, locate_model, read_model

_TELLING_FIELDS = ("windowing", "classes", "rule", "limits", "familiarity", "recentring", "cleaning")


def check_model(model: ModelFile) -> None:
    spec = model.spec
    if spec.task != "imagery":
        raise InputError(
            f"The model {model.name} is a {spec.task} decoder, and the bench measures what 'volistep run' "
            "drives with. Give an imagery model, or none."
        )
    if "idle" not in spec.classes:
        raise InputError(
            f"The model {model.name} has no idle class, so 'volistep run' would refuse it. "
            "Train one with a label mapped to idle."
        )


def plan(job: Job, model: ModelFile) -> tuple[list[Job], dict[str, str]]:
    """Return a job for each engine that can be measured, and why each other installed one cannot."""
    if job.engine is None:  # as `run` would: a twin's figures must not pass for this file's
        choose_library(model.kind, f"The model {model.name}")
    jobs, left_out = [], {}
    for library in ENGINES:
        if job.engine == library.name and not library.is_installed:
            raise InputError(f"{library.name} is not installed. Install it, or leave out --engine.")
        if job.engine not in (None, library.name) or not library.is_installed:
            continue
        twin = locate_model(job.model).with_suffix(f".{library.kind}")
        if library.kind == model.kind:
            jobs.append(replace(job, engine=library.name))
        elif _is_twin(twin, model, library.kind):
            jobs.append(replace(job, engine=library.name, model=str(twin)))
        else:
            left_out[library.name] = (
                f"It needs the same model as {twin.name} beside this one. 'volistep convert' makes one."
            )
    if job.engine in left_out:
        raise InputError(f"{job.engine} cannot run the model {model.name}. {left_out[job.engine]}")
    return jobs, left_out


def short_name(model: ModelFile) -> str:
    """Results are passed round, and a folder may bear a wearer's name."""
    return model.name if model.name in SHIPPED_MODELS else Path(model.name).name


def _is_twin(path: Path, model: ModelFile, kind: str) -> bool:
    try:
        other = read_model(path)
    except ModelError:
        return False
    return other.kind == kind and fingerprint(other) == fingerprint(model)


def fingerprint(model: ModelFile) -> str:
    """The same for twins. A decoder's limits are fitted with it, so they tell it from any other.

    It is taken from the file's own text, so that a later release gives the same.
    """
    stored = json.loads(model.metadata(METADATA_KEY) or b"")
    parts = [*(stored.get(name) for name in _TELLING_FIELDS), stored["training"].get("pipeline")]
    return f"{zlib.crc32(json.dumps(parts, sort_keys=True).encode()):08x}"
