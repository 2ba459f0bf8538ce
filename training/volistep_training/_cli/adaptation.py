"""What `train` and `evaluate` do with heel strikes."""

import argparse
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

from volistep_training._cli.results import print_evaluation, print_training, refuse_options

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording
    from volistep_models._file import ModelFile

_SPLITS = {"runs": "whole runs", "blocks": "whole blocks"}
_REPORTED = ("p_value",)
_NOT_FOR_STRIKES = (
    *("events", "events_for", "others", "ica", "prior", "false_starts_per_minute", "report"),
    *("reference", "keep_bad_channels"),
)

_log = logging.getLogger(__name__)


def execute_strike_training(
    arguments: argparse.Namespace,
    recordings: Sequence["Recording"],
    channels: Sequence[str] | None,
    kind: str,
) -> int:
    refuse_options(arguments, _NOT_FOR_STRIKES, "heel-strike")
    from volistep_training._adaptation.scores import format_strike_table, score_strikes
    from volistep_training._adaptation.training import train_on_strikes
    from volistep_training._export.destination import write_atomically

    trained = train_on_strikes(recordings, channels, arguments.pipeline, clean=arguments.clean, kind=kind)
    write_atomically(arguments.output, trained.content)
    spec, record = trained.spec, trained.spec.training
    _log.info("Wrote %s, within %.1e of the fitted pipeline.", arguments.output, record["export_difference"])
    rows = [
        (each.name, score_strikes(trained.readings, spec.rule, run)) for run, each in enumerate(recordings)
    ]
    split = _SPLITS[record["cross_validation"]["split"]]
    title = f"Steps as {', '.join(spec.classes)}, cross-validated on {split}:"
    print_training(
        arguments, spec, rows, trained.scores, format_strike_table, title=title, reported=_REPORTED
    )
    return 0


def execute_strike_evaluation(
    arguments: argparse.Namespace, model: "ModelFile", recordings: Sequence["Recording"]
) -> int:
    refuse_options(arguments, _NOT_FOR_STRIKES, "heel-strike")
    from volistep_training._adaptation.evaluation import read_strikes
    from volistep_training._adaptation.scores import footfall_warnings, format_strike_table, score_strikes
    from volistep_training._scoring.identity import distinct_fingerprints

    spec = model.spec
    prints = distinct_fingerprints(recordings, spec.windowing.channels)
    readings = read_strikes(model, recordings)
    rows = [
        (each.name, not each.is_in(spec.training), score_strikes(readings, spec.rule, run))
        for run, each in enumerate(prints)
    ]
    overall = score_strikes(readings, spec.rule)
    for warning in footfall_warnings(overall):
        _log.warning(warning)
    print_evaluation(arguments, model.name, rows, overall, format_strike_table)
    return 0
