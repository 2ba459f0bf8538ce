"""What `train` and `evaluate` do with flashes."""

import argparse
import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from volistep_training._cli.results import print_evaluation, print_training, refuse_options
from volistep_training._p300.pipelines import LEAST_CHANNELS_TO_AVERAGE, REFERENCES

if TYPE_CHECKING:
    from volistep_edge._recordings.recording import Recording
    from volistep_models._file import ModelFile

_SPLITS = {"runs": "whole runs", "blocks": "blocks that share no signal"}
_REPORTED = ("reference", "bad_channels", "dealt_menus")
_ONLY_IMAGERY = ("others", "ica", "prior", "false_starts_per_minute", "report")
_ONLY_P300 = ("reference", "keep_bad_channels")

_log = logging.getLogger(__name__)


def add_p300_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for P300, with the classes target and nontarget")
    group.add_argument(
        "--reference",
        choices=REFERENCES,
        help=f"auto, the default, takes the average of {LEAST_CHANNELS_TO_AVERAGE} or more good channels",
    )
    group.add_argument(
        "--keep-bad-channels", action="store_true", help="only warn of loud, spiky or uncorrelated channels"
    )


def refuse_p300_options(arguments: argparse.Namespace) -> None:
    refuse_options(arguments, _ONLY_P300, "imagery")


def execute_p300_training(
    arguments: argparse.Namespace,
    recordings: Sequence["Recording"],
    event_map: Mapping[str, str] | None,
    channels: Sequence[str] | None,
    kind: str,
) -> int:
    refuse_options(arguments, _ONLY_IMAGERY, "P300")
    from volistep_training._export.destination import write_atomically
    from volistep_training._p300.scores import format_flash_table, score_flashes
    from volistep_training._p300.training import train_p300

    trained = train_p300(
        recordings,
        event_map,
        channels,
        arguments.pipeline,
        reference=arguments.reference or "auto",
        keep_bad_channels=arguments.keep_bad_channels,
        clean=arguments.clean,
        kind=kind,
    )
    write_atomically(arguments.output, trained.content)
    record = trained.spec.training
    _log.info("Wrote %s, within %.1e of the fitted pipeline.", arguments.output, record["export_difference"])
    rows = [(each.name, score_flashes([run])) for each, run in zip(recordings, trained.runs, strict=True)]
    title = f"Cross-validated on {_SPLITS[record['cross_validation']['split']]}:"
    print_training(
        arguments, trained.spec, rows, trained.scores, format_flash_table, title=title, reported=_REPORTED
    )
    return 0


def execute_p300_evaluation(
    arguments: argparse.Namespace,
    model: "ModelFile",
    recordings: Sequence["Recording"],
    event_map: Mapping[str, str] | None,
) -> int:
    refuse_options(arguments, _ONLY_IMAGERY, "P300")
    from volistep_training._p300.evaluation import evaluate_p300
    from volistep_training._p300.scores import format_flash_table, score_flashes

    runs = evaluate_p300(model, recordings, event_map)
    rows = [(run.recording, run.held_out, score_flashes([run.flashes])) for run in runs]
    overall = score_flashes([run.flashes for run in runs])
    print_evaluation(arguments, model.name, rows, overall, format_flash_table)
    return 0
