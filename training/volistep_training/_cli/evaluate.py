"""`volistep evaluate`. Scoring a model needs no extra, so a Pi can score its own recordings."""

import argparse
import logging
from functools import partial

from volistep_edge._cli.model_options import add_recentre_argument, model_from
from volistep_edge._cli.pacing_options import add_pacing_arguments, pacing_from
from volistep_training._cli.adaptation import execute_strike_evaluation
from volistep_training._cli.compare import add_compare_arguments, execute_comparison, refuse_compare_options
from volistep_training._cli.gait_phase import execute_phase_evaluation
from volistep_training._cli.labelled_input import add_labelled_arguments, read_labelled
from volistep_training._cli.p300 import execute_p300_evaluation
from volistep_training._cli.report_option import add_report_argument, check_report
from volistep_training._cli.results import CANNOT_DRIVE, print_evaluation

SUMMARY = "score a model on labelled recordings, or compare pipelines across runs, days or people"

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a model file, or a shipped model's name")
    add_recentre_argument(parser)
    add_labelled_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")
    add_report_argument(parser)
    add_pacing_arguments(parser)
    add_compare_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from volistep_training._scoring.evaluation import evaluate_model
    from volistep_training._scoring.table import format_table

    check_report(arguments.report, [arguments.model, *arguments.recordings, *arguments.others])
    if arguments.compare is not None:
        return execute_comparison(arguments)
    refuse_compare_options(arguments)
    model = model_from(arguments)
    if model.spec.task == "phase":
        return execute_phase_evaluation(arguments, model)
    recordings, event_map = read_labelled(arguments)
    if model.spec.locking and model.spec.locking.to == "heel-strikes":
        return execute_strike_evaluation(arguments, model, recordings)
    if model.spec.task == "p300":
        return execute_p300_evaluation(arguments, model, recordings, event_map)
    result = evaluate_model(model, recordings, event_map, pacing_from(arguments))
    can_drive = "idle" in model.spec.classes
    if not can_drive:
        _log.warning(CANNOT_DRIVE)
    runs = [(run.recording, run.held_out, run.scores) for run in result.runs]
    table = partial(format_table, can_drive=can_drive)
    print_evaluation(arguments, model.name, runs, result.scores, table, mode=arguments.mode)
    if arguments.report:
        from volistep_training._report.model_report import write_evaluation_report

        write_evaluation_report(arguments.report, model, result, recordings, pacing_from(arguments))
    return 0
