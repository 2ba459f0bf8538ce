"""A program that puts one piece of native code to work, and prints how it went as a line of JSON.

It has a process to itself because such code can end one without a word.
"""

import json
import sys
from typing import TYPE_CHECKING

from volistep_edge._errors import InputError

if TYPE_CHECKING:
    from volistep_edge._filtering.kernels import Kernel
    from volistep_edge._filtering.window import WindowBuffer
    from volistep_models._file import ModelFile

KERNEL = "kernel"
MARK = "outcome: "  # libraries print too
_MODEL = "generic-unicorn"


def _run_kernel() -> dict[str, object]:
    import numpy as np

    from volistep_edge._filtering import twin
    from volistep_edge._filtering.kernels import available_kernels

    try:
        from volistep_edge._filtering._kernel import find_excesses
    except ImportError as error:
        return {"absence": str(error)}
    model, kernel = _shipped_model("onnx"), available_kernels()[0]
    native, expected = _filtered_noise(model, kernel), _filtered_noise(model, "numpy")
    # Limits below the powers raise three of the flags, and limits above them the fourth.
    limits_uv2 = [share * native.power_uv2[[0, 0, 1, 1]] for share in (0.5, 2)]
    flags, expected_flags = (
        [find(native.power_uv2, each) for each in limits_uv2] for find in (find_excesses, twin.find_excesses)
    )
    return {
        "kernel": kernel,
        "is_right": np.array_equal(native.window, expected.window) and flags == expected_flags,
    }


def _run_engine(name: str) -> dict[str, object]:
    from volistep_edge._decoding.engine import ENGINES, load_graph

    library = next(each for each in ENGINES if each.name == name)
    model = _shipped_model(library.kind)
    # On the twin, so that a crash here is the engine's own.
    buffer = _filtered_noise(model, "numpy")
    try:
        engine = load_graph(library, model.content, buffer.window, len(model.spec.classes))
    except InputError as error:  # a failure that the runtime knows, in its words
        return {"refusal": str(error)}
    return {"probabilities": engine.infer()}


def _shipped_model(kind: str) -> "ModelFile":
    from volistep_models._file import read_model, shipped_path

    return read_model(shipped_path(_MODEL, kind))


def _filtered_noise(model: "ModelFile", kernel: "Kernel") -> "WindowBuffer":
    import numpy as np

    from volistep_edge._filtering.window import WindowBuffer
    from volistep_edge._stream import StreamInfo

    windowing = model.spec.windowing
    info = StreamInfo.from_converter(windowing.channels, windowing.rate_hz, microvolts_per_count=0.1, bits=24)
    buffer = WindowBuffer(windowing, info, kernel=kernel)
    shape = windowing.window_samples, len(windowing.channels)
    buffer.push(np.random.default_rng(0).integers(-300, 300, shape, dtype=np.int32))
    buffer.cut()
    return buffer


if __name__ == "__main__":
    try:
        outcome = _run_kernel() if sys.argv[1] == KERNEL else _run_engine(sys.argv[1])
    except Exception as error:
        outcome = {"error": str(error).strip().partition("\n")[0] or type(error).__name__}
    print(f"\n{MARK}{json.dumps(outcome)}")
