"""`volistep channels`."""

import argparse
import json
import logging
import shlex

from volistep_edge._extras import require_extra
from volistep_edge._printable import printable
from volistep_training._cli.fitting_options import add_fitting_arguments, add_jobs_argument, read_with_others
from volistep_training._cli.labelled_input import add_labelled_arguments
from volistep_training._cli.report_option import add_report_argument, check_report
from volistep_training._fitting.pipelines import DEFAULT_PIPELINE, PIPELINES

SUMMARY = "choose electrodes: rank them, and score each number of them on held-out trials"

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_labelled_arguments(parser)
    parser.add_argument("--channels", metavar="LIST", help="the candidates, as for train (default: all EEG)")
    parser.add_argument(
        "--counts",
        metavar="N,...",
        type=_counts,
        help="the numbers of electrodes to score (default: 1,2,3,4,6,8,12,16,24,32 and all)",
    )
    parser.add_argument(
        "--pipeline",
        metavar="NAME",
        choices=PIPELINES,
        default=DEFAULT_PIPELINE,
        help="as for train (default: %(default)s)",
    )
    add_fitting_arguments(parser)
    add_jobs_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the ranking and the curve as JSON")
    add_report_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    require_extra("train", "Choosing electrodes", "joblib", "onnx", "scipy", "skl2onnx", "sklearn", "tqdm")
    from volistep_edge._channels import parse_channel_list

    check_report(arguments.report, [*arguments.recordings, *arguments.others])
    channels = None if arguments.channels is None else parse_channel_list(arguments.channels)
    recordings, others, event_map = read_with_others(arguments)

    from volistep_training._comparing.electrode_curve import ENOUGH_WITHIN_AUC, trace_curve
    from volistep_training._scoring.scores import score
    from volistep_training._scoring.table import format_table

    curve = trace_curve(
        recordings,
        event_map,
        arguments.pipeline,
        channels=channels,
        counts=arguments.counts,
        others=others,
        ica=arguments.ica,
        workers=arguments.jobs,
    )
    if arguments.json:
        print(json.dumps(curve.as_dict(), indent=2, allow_nan=False))
    else:
        rows = [(point.name, score(point.tallies)) for point in curve.points]
        print(f"{curve.pipeline} on held-out {curve.split}, with the electrodes chosen anew in each fold:")
        print(format_table(rows, can_drive=curve.can_drive, heading="Electrodes"))
        print(f"\nBest first, on all trials: {printable(', '.join(curve.ranking))}")
        suggestion = shlex.quote(printable(",".join(curve.enough.channels)))
        print(f"The fewest within {ENOUGH_WITHIN_AUC} of the best AUC: --channels {suggestion}")
        print("These recordings made that choice, so test a model of those electrodes on a new run.")
    for warning in curve.warnings:
        _log.warning(warning)
    if arguments.report:
        from volistep_training._report.comparisons import write_curve_report

        write_curve_report(arguments.report, curve)
    return 0


def _counts(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and int(part) > 0 for part in parts):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers above 0, such as 2,4,8")
    return [int(part) for part in parts]
