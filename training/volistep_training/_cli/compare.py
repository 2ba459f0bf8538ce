"""`volistep evaluate --compare`."""

import argparse
import json
import logging

from volistep_edge._cli.pacing_options import pacing_from
from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_training._cli.fitting_options import add_fitting_arguments, add_jobs_argument, read_with_others
from volistep_training._comparing.grouping import ACROSS, make_splits

_OPTIONS = ("across", "person", "day", "channels", "others", "ica", "jobs")

_log = logging.getLogger(__name__)


def add_compare_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "comparing pipelines",
        "volistep evaluate --compare NAMES REC REC... takes no MODEL, and trains its own",
    )
    group.add_argument("--compare", metavar="NAMES", help="pipelines of train, between commas, or all")
    group.add_argument("--across", choices=ACROSS, help="what is left out in turn (default: runs)")
    group.add_argument(
        "--person",
        metavar="REGEX",
        help="the part of a path that names the person (default: such as sub-01 or S001, or else the folder)",
    )
    group.add_argument(
        "--day",
        metavar="REGEX",
        help="the part of a path that names the day (default: ses-01, day1 or a date, or else the folder)",
    )
    group.add_argument("--channels", metavar="LIST", help="as for train (default: all EEG)")
    add_fitting_arguments(group)
    add_jobs_argument(group)


def refuse_compare_options(arguments: argparse.Namespace) -> None:
    for name in _OPTIONS:
        if getattr(arguments, name):
            raise InputError(f"--{name} belongs to --compare, and means nothing for a model. Leave it out.")


def execute_comparison(arguments: argparse.Namespace) -> int:
    require_extra("train", "Comparing pipelines", "joblib", "onnx", "scipy", "skl2onnx", "sklearn", "tqdm")
    from volistep_edge._channels import parse_channel_list
    from volistep_training._comparing.comparison import choose_pipelines, compare
    from volistep_training._scoring.scores import score
    from volistep_training._scoring.table import format_aucs, format_table

    if arguments.model.lower().endswith((".onnx", ".tflite")):
        raise InputError("--compare trains its own models. Give it recordings, and no MODEL.")
    paths, across = [arguments.model, *arguments.recordings], arguments.across or "runs"
    if arguments.day is not None and across != "days":
        raise InputError("--day is read only when days are left out. Add --across days.")
    splits = make_splits(paths, across, arguments.person, arguments.day)
    pipelines = choose_pipelines(arguments.compare, splits, has_others=bool(arguments.others))
    channels = None if arguments.channels is None else parse_channel_list(arguments.channels)
    recordings, others, event_map = read_with_others(
        argparse.Namespace(**vars(arguments) | {"recordings": paths})
    )
    people = ", ".join(dict.fromkeys(split.person for split in splits))
    _log.info("Leaving out each of %d %s in turn. People: %s.", len(splits), across, people)
    comparison = compare(
        pipelines,
        recordings,
        event_map,
        across,
        splits,
        channels=channels,
        others=others,
        ica=arguments.ica,
        pacing=pacing_from(arguments),
        workers=arguments.jobs,
    )
    if arguments.json:
        fields = comparison.as_dict([recording.name for recording in recordings])
        print(json.dumps({"mode": arguments.mode, **fields}, indent=2, allow_nan=False))
    else:
        rows = [(name, score(comparison.overall(name))) for name in pipelines]
        print(f"Across {across}, in {arguments.mode} mode:")
        print(format_table(rows, can_drive=comparison.can_drive, heading="Pipeline"), end="\n\n")
        print(format_aucs({name: comparison.by_group(name) for name in pipelines}))
    if arguments.report:
        from volistep_training._report.comparisons import write_comparison_report

        write_comparison_report(arguments.report, comparison)
    return 0
