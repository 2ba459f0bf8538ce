"""`volistep train`."""

import argparse
import logging

from volistep_edge._extras import require_extra
from volistep_training._cli.fitting_options import add_fitting_arguments, read_with_others
from volistep_training._cli.labelled_input import CANNOT_DRIVE, add_labelled_arguments
from volistep_training._fitting.pipelines import DEFAULT_PIPELINE, PIPELINES

SUMMARY = "fit a decoder to labelled recordings, cross-validate it, and export it to ONNX"

_SPLITS = {"runs": "whole runs", "blocks": "blocks of whole trials"}

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_labelled_arguments(parser)
    parser.add_argument("-o", "--output", metavar="MODEL", required=True, help="the .onnx file to write")
    parser.add_argument(
        "--channels", metavar="LIST", help="such as Fz,C3,Cz,C4, or a headset: unicorn (default: all EEG)"
    )
    parser.add_argument(
        "--pipeline",
        metavar="NAME",
        choices=PIPELINES,
        help=f"one of {', '.join(PIPELINES)} (default: {DEFAULT_PIPELINE})",
    )
    add_fitting_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    require_extra("train", "Training", "onnx", "scipy", "skl2onnx", "sklearn")
    from volistep_edge._channels import parse_channel_list
    from volistep_training._export.destination import check_destination, write_atomically
    from volistep_training._scoring.table import format_table

    check_destination(arguments.output, [*arguments.recordings, *arguments.others])
    channels = None if arguments.channels is None else parse_channel_list(arguments.channels)
    recordings, others, event_map = read_with_others(arguments)

    # Only now, so that a mistyped path is answered at once.
    from volistep_training._fitting.training import train_model

    trained = train_model(
        recordings, event_map, channels, arguments.pipeline, others=others, ica=arguments.ica
    )
    write_atomically(arguments.output, trained.content)
    _log.info(
        "Wrote %s. Its probabilities are within %.1e of the fitted pipeline's.",
        arguments.output,
        trained.spec.training["export_difference"],
    )
    can_drive = "idle" in trained.spec.classes
    if not can_drive:
        _log.warning(CANNOT_DRIVE)
    rows = [
        (recording.name, scores) for recording, scores in zip(recordings, trained.run_scores, strict=True)
    ]
    print(f"Cross-validated on {_SPLITS[trained.split]}, in continuous mode:")
    print(format_table([*rows, ("Overall", trained.scores)], can_drive=can_drive))
    return 0
