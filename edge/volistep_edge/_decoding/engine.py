"""Chooses the library that runs a model's graph. Importing this module imports none of them."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple, Protocol

from volistep_edge._errors import InputError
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
    library = choose_library(model.kind, f"The model {model.name}", name)
    try:
        engine = load_graph(library, model.content, window, len(model.spec.classes))
        # The first run is slow, and shows whether the graph fits its metadata.
        engine.infer()
    except InputError:
        raise
    except Exception as error:  # the libraries' errors share no base class
        cause = str(error).partition("\n")[0]
        raise ModelError(
            f"{library.name} cannot run the model {model.name} ({cause}). Train a new one."
        ) from error
    return engine


def choose_library(kind: str, subject: str, name: str | None = None) -> EngineLibrary:
    """The library for a kind of file. `subject` begins the error that says there is none."""
    fitting = [each for each in ENGINES if each.kind == kind]
    for library in fitting:
        if name in (None, library.name) and library.is_installed:
            return library
    if name is not None:
        names = " or ".join(each.name for each in fitting)
        raise InputError(f"{subject} cannot be run by {name} here. It needs {names}, installed.")
    from volistep_edge._decoding.missing_engine import explain_missing

    other_kind_runs = any(each.is_installed for each in ENGINES if each.kind != kind)
    raise InputError(f"{subject} {explain_missing(kind, other_kind_runs=other_kind_runs)}")


def load_graph(
    library: EngineLibrary, content: bytes, window: "NDArray[np.float32]", n_classes: int
) -> Engine:
    """As `open_engine`, for a graph that may have no spec yet."""
    try:
        if library.kind == "onnx":
            from volistep_edge._decoding.onnx_engine import OnnxEngine

            return OnnxEngine(content, window, n_classes)
        from volistep_edge._decoding.tflite_engine import TfliteEngine

        return TfliteEngine(library.name, library.module, content, window, n_classes)
    except (ImportError, OSError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"{library.name} is installed, but does not load ({cause}). "
            f"Install it again with: pip install --force-reinstall --no-deps {library.name}"
        ) from error
