"""What `train` and `evaluate` do with heel strikes."""

import argparse
import json
import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING

from volistep_training._cli.results import print_evaluation, refuse_options

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording
    from volistep_models._file import ModelFile

_SPLITS = {"runs": "whole runs", "blocks": "whole blocks"}
_REPORTED = ("pipeline", "verdict", "verdict_text", "warnings", "p_value")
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
    for warning in record["warnings"]:
        _log.warning(warning)
    rows = [
        (each.name, score_strikes(trained.readings, spec.rule, run)) for run, each in enumerate(recordings)
    ]
    if arguments.json:
        fields = {"model": arguments.output, "channels": spec.windowing.channels}
        fields |= {name: record[name] for name in _REPORTED} | record["cross_validation"]
        fields["runs"] = [{"recording": name, **scores.as_dict()} for name, scores in rows]
        print(json.dumps(fields, indent=2, allow_nan=False))
    else:
        split = _SPLITS[record["cross_validation"]["split"]]
        print(f"Steps as {', '.join(spec.classes)}, cross-validated on {split}:")
        print(format_strike_table([*rows, ("Overall", trained.scores)]))
        print(record["verdict_text"])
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
