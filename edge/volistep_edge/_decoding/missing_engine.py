"""What to tell someone whose machine has no engine for their model."""

import platform
import sys

from volistep_edge._extras import install_command

_CONVERT = (
    "On a computer with the 'train' and 'tflite' extras, 'volistep convert MODEL -o model.tflite' makes one."
)


def explain_missing(kind: str, *, other_kind_runs: bool) -> str:
    """The rest of a sentence that begins with the model's name."""
    if kind == "tflite":
        return f"needs a TFLite engine, and none is installed. {how_to_install(kind)}"
    if other_kind_runs or is_32_bit_arm():
        return f"is an ONNX file, and there is no onnxruntime here: use its .tflite twin. {_CONVERT}"
    return f"is an ONNX file, and there is no onnxruntime here. {how_to_install(kind)}"


def how_to_install(kind: str) -> str:
    if kind == "onnx":
        if is_32_bit_arm():
            return "It has no wheel for 32-bit ARM: use .tflite models."
        return (
            "Install it with 'pip install onnxruntime', "
            "or see docs/tflite.md if it has no wheel for this machine."
        )
    if is_32_bit_arm():
        return (
            'On 32-bit ARM, install one with: pip install tflite-runtime "numpy<2". '
            "It needs Python 3.11 and a Pi 2 or later; see docs/tflite.md."
        )
    return f"Install one with: {install_command('tflite')}"


def is_32_bit_arm() -> bool:
    return sys.maxsize < 2**32 and platform.machine().startswith(("arm", "aarch"))
