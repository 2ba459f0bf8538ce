"""Assembles a TFLite file from tensors and built-in operators, with LiteRT's schema and no TensorFlow."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import ArrayLike

_SCHEMA_VERSION = 3
_OPTIONS = {
    "BATCH_MATMUL": "BatchMatMulOptions",
    "CONCATENATION": "ConcatenationOptions",
    "FULLY_CONNECTED": "FullyConnectedOptions",
    "GATHER": "GatherOptions",
    "MEAN": "ReducerOptions",
    "SOFTMAX": "SoftmaxOptions",
    "SUM": "ReducerOptions",
    "ADD": "AddOptions",
    "DIV": "DivOptions",
    "MUL": "MulOptions",
    "SUB": "SubOptions",
}

Shape = tuple[int, ...]


class Tensor(NamedTuple):
    number: int
    shape: Shape


class TfliteGraph:
    """Every operator is written as its version 1, which for float32 every engine has."""

    def __init__(self) -> None:
        self._tensors: list[Any] = []
        self._operators: list[Any] = []
        self._operations: list[str] = []
        self._buffers = [schema.BufferT()]  # the first is empty, and stands for no data

    def variable(self, shape: Sequence[int]) -> Tensor:
        return self._add_tensor(tuple(shape), schema.TensorType.FLOAT32, 0)

    def constant(self, values: ArrayLike) -> Tensor:
        array = np.asarray(values)
        is_whole = array.dtype.kind in "iu"
        buffer = self._add_buffer(array.astype("<i4" if is_whole else "<f4").tobytes())
        return self._add_tensor(
            array.shape, schema.TensorType.INT32 if is_whole else schema.TensorType.FLOAT32, buffer
        )

    def add(self, operation: str, shape: Sequence[int], *inputs: Tensor, **options: Any) -> Tensor:
        """Add an operator, by the schema's names for it and its options. `shape` is that of its result."""
        if operation not in self._operations:
            self._operations.append(operation)
        result = self.variable(shape)
        operator = _table(
            "Operator",
            opcodeIndex=self._operations.index(operation),
            inputs=[each.number for each in inputs],
            outputs=[result.number],
        )
        if table := _OPTIONS.get(operation):
            operator.builtinOptionsType = getattr(schema.BuiltinOptions, table)
            operator.builtinOptions = _table(table, **options)
        self._operators.append(operator)
        return result

    def reshape(self, tensor: Tensor, shape: Sequence[int]) -> Tensor:
        if tensor.shape == tuple(shape):
            return tensor
        return self.add("RESHAPE", shape, tensor, self.constant(shape))

    def slice(self, tensor: Tensor, axis: int, start: int, size: int) -> Tensor:
        starts, sizes = [0] * len(tensor.shape), list(tensor.shape)
        starts[axis], sizes[axis] = start, size
        return self.add("SLICE", sizes, tensor, self.constant(starts), self.constant(sizes))

    def dense(self, rows: Tensor, weights: Tensor, bias: Tensor) -> Tensor:
        """`rows` is (n_rows, n_inputs), `weights` (n_outputs, n_inputs) and `bias` (n_outputs,)."""
        return self.add("FULLY_CONNECTED", (rows.shape[0], weights.shape[0]), rows, weights, bias)

    def serialise(
        self, inputs: Mapping[str, Tensor], outputs: Mapping[str, Tensor], metadata: Mapping[str, bytes]
    ) -> bytes:
        for name, tensor in {**inputs, **outputs}.items():
            self._tensors[tensor.number].name = name
        subgraph = _table(
            "SubGraph",
            name="volistep",
            tensors=self._tensors,
            operators=self._operators,
            inputs=[each.number for each in inputs.values()],
            outputs=[each.number for each in outputs.values()],
        )
        signature = _table(
            "SignatureDef", signatureKey="serving_default", inputs=_named(inputs), outputs=_named(outputs)
        )
        codes = [getattr(schema.BuiltinOperator, operation) for operation in self._operations]
        model = _table(
            "Model",
            version=_SCHEMA_VERSION,
            description="Volistep",
            operatorCodes=[
                _table("OperatorCode", builtinCode=code, deprecatedBuiltinCode=code) for code in codes
            ],
            subgraphs=[subgraph],
            signatureDefs=[signature],
            metadata=[
                _table("Metadata", name=key, buffer=self._add_buffer(text)) for key, text in metadata.items()
            ],
            buffers=self._buffers,
        )
        builder = flatbuffers.Builder()
        builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
        return bytes(builder.Output())

    def _add_tensor(self, shape: Shape, element: int, buffer: int) -> Tensor:
        number = len(self._tensors)
        self._tensors.append(
            _table("Tensor", name=f"t{number}", shape=list(shape), type=element, buffer=buffer)
        )
        return Tensor(number, shape)

    def _add_buffer(self, content: bytes) -> int:
        self._buffers.append(_table("Buffer", data=np.frombuffer(content, np.uint8)))
        return len(self._buffers) - 1


def _named(tensors: Mapping[str, Tensor]) -> list[Any]:
    return [_table("TensorMap", name=name, tensorIndex=each.number) for name, each in tensors.items()]


def _table(kind: str, /, **fields: Any) -> Any:
    """Older releases of the schema take no arguments."""
    table = getattr(schema, f"{kind}T")()
    for name, value in fields.items():
        setattr(table, name, value)
    return table
