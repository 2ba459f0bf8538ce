"""`volistep gait report`."""

import argparse

from volistep_edge._channels import parse_channel_list
from volistep_edge._cli.reading_options import add_reading_arguments
from volistep_training._cli.labelled_input import read_recordings
from volistep_training._cli.report_option import check_report

SUMMARY = "write an HTML report of the EEG around each contact: potentials, scalp maps and ERSP"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings", metavar="REC", nargs="+", help="EEG with contact annotations or an accelerometer"
    )
    parser.add_argument("-o", "--output", metavar="FILE.html", required=True, help="the report")
    parser.add_argument(
        "--channels", metavar="LIST", help="analyse only these; the first four get curves and ERSP"
    )
    parser.add_argument(
        "--condition",
        action="append",
        metavar="LABEL",
        help="an annotation that marks a condition; may be repeated (default: the tones, or any that last)",
    )
    parser.add_argument(
        "--ica", action="store_true", help="remove eye, muscle and electrode components first"
    )
    add_reading_arguments(parser)
    parser.set_defaults(act=_report)


def _report(arguments: argparse.Namespace) -> None:

    check_report(arguments.output, arguments.recordings, option="-o")
    channels = None if arguments.channels is None else parse_channel_list(arguments.channels)
    recordings = read_recordings(arguments)

    from volistep_training._report.gait_report import write_gait_report

    write_gait_report(
        arguments.output, recordings, channels=channels, conditions=arguments.condition, ica=arguments.ica
    )
