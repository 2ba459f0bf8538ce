"""TFLite twins of the toy model, and graphs that between them use every operator that we translate."""

from functools import cache

import numpy as np

from tests.support.toy_model import toy_model
from volistep_models._file import parse_model
from volistep_training._export.twin import make_twin
from volistep_training._phase.frames import design_windowing
from volistep_training._phase.graph import write_graph


@cache
def toy_twin():
    return parse_model(make_twin(toy_model())[0], "toy.tflite")


def random_lstm():
    """Return the phase decoder's ONNX graph with two layers of random weights, and windows for it."""
    random, windowing = np.random.default_rng(0), design_windowing(("C3", "C4"), 125.0)
    n_bands, n_channels, _ = windowing.window_shape
    n_features, size = n_bands * n_channels, 5
    shapes = {"dense.weight": (7, size), "dense.bias": 7, "output.weight": (3, 7), "output.bias": 3}
    for layer, n_inputs in enumerate((n_features, size)):
        shapes |= {f"lstm.bias_{part}_l{layer}": 4 * size for part in ("ih", "hh")}
        shapes[f"lstm.weight_ih_l{layer}"] = 4 * size, n_inputs
        shapes[f"lstm.weight_hh_l{layer}"] = 4 * size, size
    weights = {name: random.normal(0, 0.7, shape) for name, shape in shapes.items()}
    whitening = random.normal(size=(n_bands, n_channels, n_channels))
    graph = write_graph(windowing, whitening, np.full(n_features, 0.5), np.full(n_features, 0.4), weights)
    return graph, random.normal(size=(20, *windowing.window_shape)).astype(np.float32)
