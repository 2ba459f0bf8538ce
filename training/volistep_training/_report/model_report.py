"""The report of `train` and `evaluate`. A new section is one function, and one line in `_write`."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

from volistep_edge._control.pacer import Pacing
from volistep_edge._recordings.recording import Recording
from volistep_models._file import ModelFile
from volistep_training._comparing.grouping import short_names
from volistep_training._report import brain, control, outcome
from volistep_training._report.page import write_page
from volistep_training._report.rhythms import measure
from volistep_training._report.subject import Run, Subject
from volistep_training._scoring.evaluation import Evaluation

if TYPE_CHECKING:
    from volistep_training._fitting.training import TrainedModel


def write_training_report(
    path: str, model_path: str, trained: "TrainedModel", recordings: Sequence[Recording]
) -> None:
    names = short_names([recording.name for recording in recordings])
    runs = list(map(Run, names, recordings, trained.tallies))
    subject = Subject(PurePath(model_path).name, trained.spec, runs, Pacing(), cross_validated=True)
    unit = "run" if trained.split == "runs" else "block of trials"
    _write(path, subject, f"Cross-validated: each {unit} was decoded by a model that was trained without it")


def write_evaluation_report(
    path: str, model: ModelFile, evaluation: Evaluation, recordings: Sequence[Recording], pacing: Pacing
) -> None:
    names = short_names([recording.name for recording in recordings])
    runs = [
        Run(name, recording, result.tally, result.held_out)
        for name, recording, result in zip(names, recordings, evaluation.runs, strict=True)
    ]
    subject = Subject(PurePath(model.name).name, model.spec, runs, pacing, cross_validated=False)
    _write(path, subject, "What an armed runtime would have done on these recordings")


def _write(path: str, subject: Subject, method: str) -> None:
    rhythms = measure(subject)
    sections = [
        outcome.verdict(subject),
        outcome.scores(subject),
        outcome.confusion(subject),
        control.trade(subject),
        control.timelines(subject),
        brain.patterns(subject, rhythms),
        brain.power_maps(subject, rhythms),
        brain.erd_curves(subject, rhythms),
        outcome.facts(subject),
    ]
    write_page(path, f"Report on {subject.name}", f"{method}, in {subject.pacing.mode} mode.", sections)
