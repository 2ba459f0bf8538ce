"""What to tell someone whose machine has no engine for their model."""

import platform
import sys

from volistep_edge._extras import install_command

_CONVERT = (
    "On a computer with the 'train' and 'tflite' extras, 'volistep convert MODEL -o model.tflite' makes one."
)
_ON_32_BIT_ARM = (
    'On 32-bit ARM, install one with: pip install tflite-runtime "numpy<2". '
    "It needs Python 3.11 and a Pi 2 or later; see docs/tflite.md."
)


def explain_missing(kind: str, *, other_kind_runs: bool) -> str:
    """The rest of a sentence that begins with the model's name."""
    is_32_bit_arm = sys.maxsize < 2**32 and platform.machine().startswith(("arm", "aarch"))
    if kind == "tflite":
        remedy = _ON_32_BIT_ARM if is_32_bit_arm else f"Install one with: {install_command('tflite')}"
        return f"needs a TFLite engine, and none is installed. {remedy}"
    if other_kind_runs or is_32_bit_arm:
        return f"is an ONNX file, and there is no onnxruntime here: use its .tflite twin. {_CONVERT}"
    return (
        "is an ONNX file, and there is no onnxruntime here. Install it with 'pip install onnxruntime', "
        "or see docs/tflite.md if it has no wheel for this machine."
    )
