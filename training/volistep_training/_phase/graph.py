"""The phase decoder as stock ONNX nodes. PyTorch's own exporter would need further packages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from onnx import TensorProto, checker, helper, numpy_helper

from volistep_models._spec import GRAPH_INPUT, GRAPH_OUTPUT, Windowing
from volistep_training._export.converters import IR_VERSION, OPSET
from volistep_training._phase.frames import frame_samples

# PyTorch stacks its gates as input, forget, cell, output; ONNX as input, output, forget, cell.
_GATE_ORDER = [0, 3, 1, 2]

Floats = NDArray[np.float32]


class _Nodes:
    def __init__(self) -> None:
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def constant(self, values: ArrayLike, dtype: type = np.float32) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values, dtype), name))
        return name

    def integers(self, *values: int) -> str:
        return self.constant(values, np.int64)

    def add(self, operation: str, *inputs: str, output: str = "", **attributes: Any) -> str:
        output = output or f"{operation.lower()}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operation, inputs, [output], **attributes))
        return output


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
    graph = _Nodes()
    centred = graph.add("Sub", _add_frames(graph, windowing, whitening), graph.constant(mean))
    sequence = graph.add("Div", centred, graph.constant(scale))
    for layer in range(sum(name.startswith("lstm.weight_ih") for name in weights)):
        sequence = _add_lstm(graph, sequence, weights, layer)
    last = graph.add("Gather", sequence, graph.constant(-1, np.int64), axis=0)
    hidden = graph.add("Relu", _add_dense(graph, last, weights, "dense"))
    graph.add("Softmax", _add_dense(graph, hidden, weights, "output"), output=GRAPH_OUTPUT, axis=1)

    window = helper.make_tensor_value_info(GRAPH_INPUT, TensorProto.FLOAT, [None, *windowing.window_shape])
    output = helper.make_tensor_value_info(
        GRAPH_OUTPUT, TensorProto.FLOAT, [None, len(weights["output.bias"])]
    )
    model = helper.make_model(
        helper.make_graph(graph.nodes, "volistep", [window], [output], graph.constants),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
    )
    checker.check_model(model)
    content: bytes = model.SerializeToString()
    return content


def _add_frames(graph: _Nodes, windowing: Windowing, whitening: Floats) -> str:
    """As `to_frames`, but of shape (n_frames, n_windows, n_features)."""
    n_bands, n_channels, n_samples = windowing.window_shape
    size = frame_samples(windowing.rate_hz)
    white = graph.add("MatMul", graph.constant(whitening), GRAPH_INPUT)
    pieces = graph.add("Reshape", white, graph.integers(0, n_bands * n_channels, n_samples // size, size))

    def rows(start: int, stop: int) -> str:
        return graph.add("Slice", pieces, graph.integers(start), graph.integers(stop), graph.integers(1))

    potentials = graph.add("ReduceMean", rows(0, n_channels), axes=[3], keepdims=0)
    waves = rows(n_channels, n_bands * n_channels)
    power = graph.add("ReduceMean", graph.add("Mul", waves, waves), axes=[3], keepdims=0)
    rhythms = graph.add("Sqrt", power)
    return graph.add("Transpose", graph.add("Concat", potentials, rhythms, axis=1), perm=[2, 0, 1])


def _add_lstm(graph: _Nodes, sequence: str, weights: Mapping[str, Floats], layer: int) -> str:
    def gates(name: str) -> Floats:
        values = weights[f"lstm.{name}_l{layer}"]
        return values.reshape(4, -1)[_GATE_ORDER].reshape(1, *values.shape)

    recurrent, biases = gates("weight_hh"), np.hstack([gates("bias_ih"), gates("bias_hh")])
    constants = map(graph.constant, (gates("weight_ih"), recurrent, biases))
    states = graph.add("LSTM", sequence, *constants, hidden_size=recurrent.shape[2])
    return graph.add("Squeeze", states, graph.integers(1))


def _add_dense(graph: _Nodes, values: str, weights: Mapping[str, Floats], name: str) -> str:
    matrix, bias = graph.constant(weights[f"{name}.weight"]), graph.constant(weights[f"{name}.bias"])
    return graph.add("Gemm", values, matrix, bias, transB=1)
