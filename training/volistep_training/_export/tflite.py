"""Translates our ONNX graphs to TFLite, node for node, so that each decoder is written down only once.

The result takes one window at a time: with every shape fixed, an engine plans its memory once.
It covers the forms in which we use each operator, and refuses others.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray

from volistep_edge._errors import InputError
from volistep_models._file import METADATA_KEY
from volistep_models._spec import GRAPH_INPUT, GRAPH_OUTPUT
from volistep_training._export.tflite_graph import Shape, Tensor, TfliteGraph


def translate(onnx_content: bytes) -> bytes:
    """Return a TFLite graph with an empty place for its spec. Nothing has checked it yet."""
    model = onnx.load_from_string(onnx_content)
    if unknown := sorted({node.op_type for node in model.graph.node} - _TRANSLATORS.keys()):
        raise _refusal(", ".join(unknown))
    values = _Values(model)
    for node in model.graph.node:
        step = _Step(node, values)
        values.tensors[node.output[0]] = _TRANSLATORS[node.op_type](values.graph, step)
        if step.attributes:
            raise _refusal(f"{node.op_type} with {', '.join(step.attributes)}")
    metadata = {entry.key: entry.value.encode() for entry in model.metadata_props} | {METADATA_KEY: b""}
    inputs, outputs = ({name: values.tensors[name]} for name in (GRAPH_INPUT, GRAPH_OUTPUT))
    return values.graph.serialise(inputs, outputs, metadata)


def _refusal(what: str) -> InputError:
    return InputError(
        f"This decoder cannot be written as TFLite, since its graph uses {what}. "
        "Keep it as an .onnx file, or train another --pipeline."
    )


class _Values:
    """All that the ONNX graph names: its constants, its shapes for one window, and their new tensors."""

    def __init__(self, model: onnx.ModelProto) -> None:
        for end in (*model.graph.input, *model.graph.output):
            end.type.tensor_type.shape.dim[0].dim_value = 1
        inferred = onnx.shape_inference.infer_shapes(model, strict_mode=True).graph
        self.shapes = {
            each.name: tuple(size.dim_value for size in each.type.tensor_type.shape.dim)
            for each in (*inferred.input, *inferred.value_info, *inferred.output)
        }
        self.arrays = {each.name: onnx.numpy_helper.to_array(each) for each in inferred.initializer}
        self.graph = TfliteGraph()
        self.tensors = {GRAPH_INPUT: self.graph.variable(self.shapes[GRAPH_INPUT])}


class _Step:
    """One node. A translator pops each attribute that it honours."""

    def __init__(self, node: onnx.NodeProto, values: _Values) -> None:
        self._operation, self._names, self._values = node.op_type, list(node.input), values
        self.n_inputs = len(node.input)
        self.shape: Shape = values.shapes[node.output[0]]
        self.attributes = {each.name: onnx.helper.get_attribute_value(each) for each in node.attribute}

    def tensor(self, position: int) -> Tensor:
        name, values = self._names[position], self._values
        if name not in values.tensors:
            values.tensors[name] = values.graph.constant(values.arrays[name])
        return values.tensors[name]

    def tensors(self) -> list[Tensor]:
        return [self.tensor(position) for position in range(self.n_inputs)]

    def array(self, position: int) -> NDArray[Any]:
        self.require(position < self.n_inputs and self._names[position] in self._values.arrays)
        return self._values.arrays[self._names[position]]

    def require(self, condition: bool) -> None:
        if not condition:
            raise _refusal(f"an unusual form of {self._operation}")


def _alike(operation: str, graph: TfliteGraph, step: _Step) -> Tensor:
    return graph.add(operation, step.shape, *step.tensors())


def _reshape(graph: TfliteGraph, step: _Step) -> Tensor:
    step.attributes.clear()  # they only say how the shape comes about
    return graph.reshape(step.tensor(0), step.shape)


def _reduce(operation: str, graph: TfliteGraph, step: _Step, *, squared: bool = False) -> Tensor:
    values = step.tensor(0)
    if squared:
        values = graph.add("MUL", values.shape, values, values)
    axes = graph.constant(step.attributes.pop("axes", None) or step.array(1))
    return graph.add(operation, step.shape, values, axes, keepDims=bool(step.attributes.pop("keepdims", 1)))


def _softmax(operation: str, graph: TfliteGraph, step: _Step) -> Tensor:
    step.require(step.attributes.pop("axis", -1) in (-1, len(step.shape) - 1))
    return graph.add(operation, step.shape, step.tensor(0), beta=1.0)


def _gemm(graph: TfliteGraph, step: _Step) -> Tensor:
    weights = step.array(1) if step.attributes.pop("transB", 0) else step.array(1).T
    bias = np.broadcast_to(step.array(2), len(weights))
    return graph.dense(step.tensor(0), graph.constant(weights), graph.constant(bias))


def _transpose(graph: TfliteGraph, step: _Step) -> Tensor:
    order = step.attributes.pop("perm", range(len(step.shape))[::-1])
    return graph.add("TRANSPOSE", step.shape, step.tensor(0), graph.constant(order))


def _concatenate(graph: TfliteGraph, step: _Step) -> Tensor:
    return graph.add("CONCATENATION", step.shape, *step.tensors(), axis=step.attributes.pop("axis"))


def _gather(graph: TfliteGraph, step: _Step) -> Tensor:
    values, axis = step.tensor(0), step.attributes.pop("axis", 0)
    positions = step.array(1).ravel() % values.shape[axis]  # TFLite does not count from the end
    shape = list(values.shape)
    shape[axis] = len(positions)
    return graph.reshape(graph.add("GATHER", shape, values, graph.constant(positions), axis=axis), step.shape)


def _slice(graph: TfliteGraph, step: _Step) -> Tensor:
    step.require(step.n_inputs == 4 and step.array(3).size == 1 and step.array(1).item() >= 0)
    axis = step.array(3).item()
    return graph.slice(step.tensor(0), axis, step.array(1).item(), step.shape[axis])


def _lstm(graph: TfliteGraph, step: _Step) -> Tensor:
    """Unrolled, since TFLite's own LSTM would carry its state from one window to the next."""
    step.require(step.n_inputs == 4)
    sequence, size = step.tensor(0), step.attributes.pop("hidden_size")
    n_frames, state, gates = sequence.shape[0], (1, size), (1, 4 * size)
    weights, recurrent = graph.constant(step.array(1)[0]), graph.constant(step.array(2)[0])
    bias, recurrent_bias = map(graph.constant, np.split(step.array(3)[0], 2))
    drives = graph.dense(graph.reshape(sequence, (n_frames, sequence.shape[2])), weights, bias)
    hidden = cell = graph.constant(np.zeros(state))
    outputs = []
    for frame in range(n_frames):
        echo = graph.dense(hidden, recurrent, recurrent_bias)
        total = graph.add("ADD", gates, graph.slice(drives, 0, frame, 1), echo)
        admit, emit, keep, news = (
            graph.add(squash, state, graph.slice(total, 1, gate * size, size))
            for gate, squash in enumerate(("LOGISTIC", "LOGISTIC", "LOGISTIC", "TANH"))
        )
        kept, admitted = graph.add("MUL", state, keep, cell), graph.add("MUL", state, admit, news)
        cell = graph.add("ADD", state, kept, admitted)
        hidden = graph.add("MUL", state, emit, graph.add("TANH", state, cell))
        outputs.append(hidden)
    return graph.reshape(graph.add("CONCATENATION", (n_frames, size), *outputs, axis=0), step.shape)


_TRANSLATORS: dict[str, Callable[[TfliteGraph, _Step], Tensor]] = {
    **{
        name: partial(_alike, name.upper())
        for name in ("Add", "Sub", "Mul", "Div", "Exp", "Log", "Sqrt", "Relu")
    },
    **dict.fromkeys(("Reshape", "Flatten", "Squeeze", "Identity"), _reshape),
    "MatMul": partial(_alike, "BATCH_MATMUL"),
    "ReduceSum": partial(_reduce, "SUM"),
    "ReduceSumSquare": partial(_reduce, "SUM", squared=True),
    "ReduceMean": partial(_reduce, "MEAN"),
    "Softmax": partial(_softmax, "SOFTMAX"),
    "LogSoftmax": partial(_softmax, "LOG_SOFTMAX"),
    "Gemm": _gemm,
    "Transpose": _transpose,
    "Concat": _concatenate,
    "Gather": _gather,
    "Slice": _slice,
    "LSTM": _lstm,
}
