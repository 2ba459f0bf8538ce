"""Chooses the library that runs a model's graph. Importing this module imports none of them."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple, Protocol

from volistep_models import ModelError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from volistep_models._file import ModelFile


class EngineLibrary(NamedTuple):
    """`name` is what pip calls it, and `kind` the suffix of the files that it runs."""

    name: str
    module: str
    kind: str

    @property
    def is_installed(self) -> bool:
        return find_spec(self.module.partition(".")[0]) is not None


# In order of preference.
ENGINES = (
    EngineLibrary("onnxruntime", "onnxruntime", "onnx"),
    EngineLibrary("ai-edge-litert", "ai_edge_litert.interpreter", "tflite"),
    EngineLibrary("tflite-runtime", "tflite_runtime.interpreter", "tflite"),
)


class Engine(Protocol):
    name: str

    def infer(self) -> list[float]:
        """Return the probability of each class, for what the window now holds."""


def open_engine(model: "ModelFile", window: "NDArray[np.float32]", name: str | None = None) -> Engine:
    """Load a model into the engine `name`, or else the first installed one that runs its kind of file.

    Parameters
    ----------
    window : shape (1, n_bands, n_channels, window_samples)
        The array that the caller refills before each `infer`.
    """
    from volistep_edge._decoding.onnx_engine import OnnxEngine

    try:
        engine = OnnxEngine(model.content, window, len(model.spec.classes))
        # The first run is slow, and shows whether the graph fits its metadata.
        engine.infer()
    except ImportError:
        raise
    except Exception as error:  # onnxruntime's errors share no base class
        cause = str(error).partition("\n")[0]
        raise ModelError(
            f"onnxruntime cannot run the model {model.name} ({cause}). Train a new one."
        ) from error
    return engine
