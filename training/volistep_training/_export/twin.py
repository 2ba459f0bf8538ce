"""The TFLite twin of a finished ONNX model, whose training windows are no longer at hand."""

import numpy as np
from numpy.typing import NDArray

from volistep_edge._decoding.engine import open_engine
from volistep_edge._errors import InputError, RunError
from volistep_models._file import ModelFile, attach_spec
from volistep_models._spec import ModelSpec
from volistep_training._export.checking import TOLERANCE, run_graph
from volistep_training._export.tflite import translate

_N_WINDOWS = 200
_RELATIVE_TOLERANCE = 0.01
_TINY = 1e-30  # an engine may flush what is smaller to zero
_USUAL_SHARE_OF_LIMIT = 0.4
_GAIN_SPREAD = 0.3  # of its logarithm


def make_twin(model: ModelFile) -> tuple[bytes, float]:
    """Return the twin's file, and the most that it changes a probability on simulated windows."""
    if model.kind != "onnx":
        raise InputError(f"{model.name} is a TFLite file already. Give an ONNX model.")
    spec = model.spec
    windows = simulate_windows(spec)
    open_engine(model, windows[:1])  # a graph that does not run gets the runtime's own message
    content = attach_spec(translate(model.content), spec)
    original, twin = (run_graph(each, windows, len(spec.classes)) for each in (model.content, content))
    difference = float(np.abs(twin - original).max())
    # Where the model is all but sure, a fault shows only in how small the other probabilities are.
    if not (difference <= TOLERANCE and np.allclose(twin, original, rtol=_RELATIVE_TOLERANCE, atol=_TINY)):
        raise RunError(
            f"The twin differs from {model.name}, by up to {difference:.2g} in a probability, so it was not "
            "written. Train again with -o model.tflite, and report this."
        )
    return content, difference


def simulate_windows(spec: ModelSpec) -> NDArray[np.float32]:
    """Noise in the model's bands, of shape (n_windows, n_bands, n_channels, n_samples).

    It resembles the wearer's rest as far as the spec tells of that. On stranger signals the probabilities
    stick at 0 and 1, where any two graphs agree.
    """
    windowing, random = spec.windowing, np.random.default_rng(0)
    n_bands, n_channels, n_samples = windowing.window_shape
    if spec.recentring:
        mixing = np.linalg.pinv(np.array(spec.recentring.whitening))
    else:
        mixing = (
            _USUAL_SHARE_OF_LIMIT * np.array(spec.limits.start_uv)[:n_bands, :, None] * np.eye(n_channels)
        )
    frequencies_hz = np.fft.rfftfreq(n_samples, 1 / windowing.rate_hz)
    step_hz = windowing.rate_hz / n_samples  # so that no band is empty
    passed = np.array(
        [
            (frequencies_hz > band.low_hz - step_hz) & (frequencies_hz < band.high_hz + step_hz)
            for band in windowing.bands
        ]
    )
    windows = np.empty((_N_WINDOWS, *windowing.window_shape), np.float32)
    for window in windows:
        spectra = np.fft.rfft(random.normal(size=(n_bands, mixing.shape[2], n_samples)))
        sources = np.fft.irfft(spectra * passed[:, None], n_samples)
        gains = random.lognormal(0, _GAIN_SPREAD, (n_bands, mixing.shape[2], 1))
        window[:] = mixing @ (gains * sources / sources.std(axis=(1, 2), keepdims=True))
    return windows
