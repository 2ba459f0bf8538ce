"""`volistep decode`."""

import argparse
import logging

from volistep_edge._cli.model_options import add_model_arguments, model_from
from volistep_edge._cli.pacing_options import add_pacing_arguments, pacing_from
from volistep_edge._cli.reading_options import add_reading_arguments, reading_from

SUMMARY = "run a model over a recording at full speed, and print each decision as CSV"

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("recording", metavar="REC", help="a recording; it needs no labels")
    add_pacing_arguments(parser)
    add_reading_arguments(parser)


def execute(arguments: argparse.Namespace) -> int:
    from volistep_edge._offline import decode_recording
    from volistep_edge._recordings.reading import read_recording

    model = model_from(arguments)
    recording = read_recording(arguments.recording, reading_from(arguments))
    rows = decode_recording(model, recording, pacing_from(arguments))
    window_s = model.spec.windowing.window_s
    if recording.duration_s < window_s and not model.spec.locking:
        _log.warning(
            "%s is shorter than the model's window of %g s, so it has no rows.", recording.name, window_s
        )
    print("time_s", *(f"p_{name}" for name in model.spec.classes), "state", "doubt", sep=",")
    for row in rows:
        print(f"{row.time_s:.4f}", *(f"{p:.6f}" for p in row.probabilities), row.state, row.doubt, sep=",")
    return 0
