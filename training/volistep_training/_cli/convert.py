"""`volistep convert`."""

import argparse
import logging
from pathlib import Path

from volistep_edge._errors import InputError
from volistep_edge._extras import require_extra
from volistep_edge._printable import printable

SUMMARY = "write the TFLite twin of an ONNX model, for a board without onnxruntime"

_REMEDY = "Give -o a file such as wearer.tflite"

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="an .onnx file made by Volistep")
    parser.add_argument("-o", "--output", metavar="TWIN", required=True, help="the .tflite file to write")


def execute(arguments: argparse.Namespace) -> int:
    require_extra("train,tflite", "Converting a model", "ai_edge_litert", "onnx", "skl2onnx", "sklearn")
    from volistep_models._file import kind_named_by, read_model
    from volistep_training._export.destination import check_destination, write_atomically

    model, output = read_model(arguments.model), arguments.output
    if kind_named_by(output) != "tflite":
        raise InputError(f"The output {output} is not named as a TFLite file. {_REMEDY}.")
    check_destination(output, [], remedy=_REMEDY)
    if Path(output).resolve() == Path(arguments.model).resolve() and Path(output).exists():
        raise InputError(f"The output {output} is the model itself. Choose another name.")

    from volistep_training._export.twin import make_twin

    content, difference = make_twin(model)
    write_atomically(output, content)
    _log.info(
        "Wrote %s. On simulated windows, its probabilities are within %.1e of the ONNX model's.",
        printable(output),
        difference,
    )
    return 0
