"""`volistep train`."""

import argparse
import logging
from functools import partial

from volistep_edge._cli.numbers import between
from volistep_edge._extras import require_extra
from volistep_models._cleaning import HOST_METHODS, LIVE_METHODS, METHODS
from volistep_training._adaptation.pipelines import DEFAULT_STRIKE_PIPELINE, STRIKE_PIPELINES
from volistep_training._cli.adaptation import execute_strike_training
from volistep_training._cli.fitting_options import add_fitting_arguments, read_with_others
from volistep_training._cli.labelled_input import add_labelled_arguments
from volistep_training._cli.p300 import add_p300_arguments, execute_p300_training, refuse_p300_options
from volistep_training._cli.report_option import add_report_argument, check_report
from volistep_training._cli.results import CANNOT_DRIVE, print_training
from volistep_training._fitting.pipelines import (
    DEFAULT_FALSE_STARTS_PER_MINUTE,
    DEFAULT_PIPELINE,
    FALSE_STARTS_PER_MINUTE_RANGE,
    PIPELINES,
)
from volistep_training._p300.pipelines import DEFAULT_P300_PIPELINE, P300_PIPELINES

SUMMARY = "fit a decoder to labelled recordings, cross-validate it, and export it to ONNX or TFLite"

_SPLITS = {"runs": "whole runs", "blocks": "blocks of whole trials"}
_REPORTED = ("permutation_test", "region_aucs", "thresholds")

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_labelled_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="MODEL", required=True, help="the .onnx or .tflite file to write"
    )
    parser.add_argument(
        "--channels",
        metavar="LIST",
        help="such as Fz,C3,Cz,C4, a headset such as unicorn, or motor for those over the motor cortex "
        "(default: all EEG)",
    )
    parser.add_argument(
        "--pipeline",
        metavar="NAME",
        choices=[*PIPELINES, *P300_PIPELINES, *STRIKE_PIPELINES],
        help=f"one of {', '.join(PIPELINES)} (default: {DEFAULT_PIPELINE}); "
        f"for P300, {', '.join(P300_PIPELINES)} (default: {DEFAULT_P300_PIPELINE}); "
        f"for paced walking, {', '.join(STRIKE_PIPELINES)} (default: {DEFAULT_STRIKE_PIPELINE})",
    )
    parser.add_argument(
        "--false-starts-per-minute",
        type=between(*FALSE_STARTS_PER_MINUTE_RANGE),
        metavar="N",
        help=f"the rate to set the thresholds for (default: {DEFAULT_FALSE_STARTS_PER_MINUTE:g}; "
        "csp-lda keeps its textbook rule)",
    )
    parser.add_argument(
        "--prior",
        metavar="MODEL",
        help="lean a short calibration on a generic model, such as generic-unicorn",
    )
    parser.add_argument(
        "--clean",
        metavar="METHOD",
        choices=METHODS,
        help=f"remove gait artefacts by {', '.join(LIVE_METHODS)}; or, not for live use, by "
        f"{', '.join(HOST_METHODS)} (default: off; 'volistep cleaning' tells whether it helps)",
    )
    add_fitting_arguments(parser)
    add_report_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object, for scripts")
    add_p300_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    require_extra("train", "Training", "onnx", "scipy", "skl2onnx", "sklearn")
    from volistep_edge._channels import parse_channel_list
    from volistep_models._file import read_model
    from volistep_training._adaptation.strikes import is_paced_walking
    from volistep_training._export.destination import check_destination, kind_to_write, write_atomically
    from volistep_training._p300.markers import are_flashes
    from volistep_training._scoring.table import format_table

    check_destination(arguments.output, [*arguments.recordings, *arguments.others])
    kind = kind_to_write(arguments.output)
    check_report(arguments.report, [arguments.output, *arguments.recordings, *arguments.others])
    channels = None if arguments.channels is None else parse_channel_list(arguments.channels)
    prior = None if arguments.prior is None else read_model(arguments.prior)
    recordings, others, event_map = read_with_others(arguments)
    is_paced = arguments.pipeline is None and is_paced_walking(recordings, event_map)
    if is_paced or arguments.pipeline in STRIKE_PIPELINES:
        return execute_strike_training(arguments, recordings, channels, kind)
    if arguments.pipeline in P300_PIPELINES or are_flashes(recordings, event_map):
        return execute_p300_training(arguments, recordings, event_map, channels, kind)
    refuse_p300_options(arguments)

    # Only now, so that a mistyped path is answered at once.
    from volistep_training._fitting.training import train_model

    trained = train_model(
        recordings,
        event_map,
        channels,
        arguments.pipeline,
        others=others,
        ica=arguments.ica,
        false_starts_per_minute=arguments.false_starts_per_minute,
        prior=prior,
        clean=arguments.clean,
        kind=kind,
    )
    write_atomically(arguments.output, trained.content)
    _log.info(
        "Wrote %s. Its probabilities are within %.1e of the fitted pipeline's.",
        arguments.output,
        trained.spec.training["export_difference"],
    )
    if arguments.report:
        from volistep_training._report.model_report import write_training_report

        write_training_report(arguments.report, arguments.output, trained, recordings)
    can_drive = "idle" in trained.spec.classes
    if not can_drive:
        _log.warning(CANNOT_DRIVE)
    rows = [
        (recording.name, scores) for recording, scores in zip(recordings, trained.run_scores, strict=True)
    ]
    title = f"Cross-validated on {_SPLITS[trained.split]}, in continuous mode:"
    table = partial(format_table, can_drive=can_drive)
    print_training(arguments, trained.spec, rows, trained.scores, table, title=title, reported=_REPORTED)
    return 0
