"""The phase decoder as stock ONNX nodes. PyTorch's own exporter would need further packages."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from volistep_models._spec import GRAPH_INPUT, Windowing
from volistep_training._export.onnx_graph import OnnxGraph
from volistep_training._phase.frames import frame_samples

# PyTorch stacks its gates as input, forget, cell, output; ONNX as input, output, forget, cell.
_GATE_ORDER = [0, 3, 1, 2]

Floats = NDArray[np.float32]


def write_graph(
    windowing: Windowing, whitening: Floats, mean: Floats, scale: Floats, weights: Mapping[str, Floats]
) -> bytes:
    """Return a serialised model, which nothing has compared with the network yet.

    Parameters
    ----------
    whitening : shape (n_bands, n_channels, n_channels)
    mean, scale : shape (n_features,)
        What standardises the frames.
    weights
        As `PhaseNetwork.weights`.
    """
    graph = OnnxGraph()
    centred = graph.node("Sub", _add_frames(graph, windowing, whitening), graph.constant("mean", mean))
    sequence = graph.node("Div", centred, graph.constant("scale", scale))
    for layer in range(sum(name.startswith("lstm.weight_ih") for name in weights)):
        sequence = _add_lstm(graph, sequence, weights, layer)
    last = graph.node("Gather", sequence, graph.integers("last", -1), axis=0)
    hidden = graph.node("Relu", _add_dense(graph, last, weights, "dense"))
    graph.end_with_softmax(_add_dense(graph, hidden, weights, "output"))
    return graph.serialise(windowing.window_shape, len(weights["output.bias"]))


def _add_frames(graph: OnnxGraph, windowing: Windowing, whitening: Floats) -> str:
    """As `to_frames`, but of shape (n_frames, n_windows, n_features)."""
    n_bands, n_channels, n_samples = windowing.window_shape
    size = frame_samples(windowing.rate_hz)
    white = graph.node("MatMul", graph.constant("whitening", whitening), GRAPH_INPUT)
    shape = graph.integers("frames", [0, n_bands * n_channels, n_samples // size, size])
    pieces = graph.node("Reshape", white, shape)

    def rows(start: int, stop: int) -> str:
        return graph.node("Slice", pieces, *(graph.integers("rows", [each]) for each in (start, stop, 1)))

    potentials = graph.node("ReduceMean", rows(0, n_channels), axes=[3], keepdims=0)
    waves = rows(n_channels, n_bands * n_channels)
    power = graph.node("ReduceMean", graph.node("Mul", waves, waves), axes=[3], keepdims=0)
    rhythms = graph.node("Sqrt", power)
    return graph.node("Transpose", graph.node("Concat", potentials, rhythms, axis=1), perm=[2, 0, 1])


def _add_lstm(graph: OnnxGraph, sequence: str, weights: Mapping[str, Floats], layer: int) -> str:
    def gates(name: str) -> Floats:
        values = weights[f"lstm.{name}_l{layer}"]
        return values.reshape(4, -1)[_GATE_ORDER].reshape(1, *values.shape)

    recurrent, biases = gates("weight_hh"), np.hstack([gates("bias_ih"), gates("bias_hh")])
    constants = [graph.constant("lstm", each) for each in (gates("weight_ih"), recurrent, biases)]
    states = graph.node("LSTM", sequence, *constants, hidden_size=recurrent.shape[2])
    return graph.node("Squeeze", states, graph.integers("direction_axis", [1]))


def _add_dense(graph: OnnxGraph, values: str, weights: Mapping[str, Floats], name: str) -> str:
    matrix, bias = (graph.constant(part, weights[f"{name}.{part}"]) for part in ("weight", "bias"))
    return graph.node("Gemm", values, matrix, bias, transB=1)
