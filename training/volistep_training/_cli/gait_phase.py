"""`volistep gait phase`, and what `evaluate` does with its models."""

import argparse
import json
import logging
from typing import TYPE_CHECKING

from volistep_edge._channels import parse_channel_list
from volistep_edge._cli.reading_options import add_reading_arguments
from volistep_edge._printable import printable
from volistep_training._cli.labelled_input import read_recordings
from volistep_training._cli.results import print_evaluation, refuse_options

if TYPE_CHECKING:
    from volistep_models._file import ModelFile

SUMMARY = "train an LSTM that reads the gait phase from EEG, and compare it with a linear decoder"

_ROW_NAMES = {"lstm": "LSTM", "linear": "Linear", "accelerometer": "Accelerometer alone"}
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings", metavar="REC", nargs="+", help="walks with both feet's contacts and toe-offs"
    )
    parser.add_argument(
        "-o", "--output", metavar="MODEL", required=True, help="the .onnx or .tflite file to write"
    )
    parser.add_argument(
        "--channels", metavar="LIST", help="default: C3,C4,CP1,CP2, or else all over the motor cortex"
    )
    parser.add_argument(
        "--seed", type=_seed, default=0, metavar="N", help="of the split and the weights (default: 0)"
    )
    parser.add_argument("--json", action="store_true", help="print the scores as JSON")
    add_reading_arguments(parser)
    parser.set_defaults(
        act=_train, needs=("torch", "Training the phase decoder", "torch", "skl2onnx", "tqdm")
    )


def _seed(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of up to nine digits")
    return int(text)


def _train(arguments: argparse.Namespace) -> None:
    from volistep_training._export.destination import check_destination, kind_to_write, write_atomically

    check_destination(arguments.output, arguments.recordings)
    kind = kind_to_write(arguments.output)
    channels = None if arguments.channels is None else parse_channel_list(arguments.channels)
    recordings = read_recordings(arguments)

    from volistep_training._phase.scores import format_phase_table
    from volistep_training._phase.training import train_phase

    trained = train_phase(recordings, channels, seed=arguments.seed, kind=kind)
    write_atomically(arguments.output, trained.content)
    record, channels = trained.spec.training, trained.spec.windowing.channels
    _log.info("Wrote %s, within %.1e of PyTorch.", printable(arguments.output), record["export_difference"])
    for warning in record["warnings"]:
        _log.warning("%s", warning)
    if arguments.json:
        reported = {name: value for name, value in record.items() if name != "recordings"}
        print(json.dumps({"model": arguments.output, "channels": channels, **reported}, indent=2))
        return
    blocks = record["blocks"]
    print(
        f"{printable(', '.join(channels))}: trained on {blocks['training']} blocks, stopped by "
        f"{blocks['validation']} at epoch {record['epochs']}, and tested on {blocks['test']}."
    )
    print(format_phase_table([(_ROW_NAMES[name], scores) for name, scores in trained.scores.items()]))
    print("By chance, the balanced accuracy is 33.3%.")


def execute_phase_evaluation(arguments: argparse.Namespace, model: "ModelFile") -> int:
    from volistep_training._phase.evaluation import evaluate_phase
    from volistep_training._phase.scores import format_phase_table
    from volistep_training._scoring.identity import distinct_fingerprints

    refuse_options(arguments, ("events", "events_for", "report"), "phase")
    recordings = read_recordings(arguments)
    prints = distinct_fingerprints(recordings, model.spec.windowing.channels)
    scores, overall = evaluate_phase(model, recordings)
    rows = [
        (recording.name, not mark.is_in(model.spec.training), each)
        for recording, mark, each in zip(recordings, prints, scores, strict=True)
    ]
    print_evaluation(arguments, model.name, rows, overall, format_phase_table)
    return 0
