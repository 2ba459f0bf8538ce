"""Assembles an ONNX graph from stock operators."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import NodeProto, TensorProto, checker, helper, numpy_helper

from volistep_models._spec import GRAPH_INPUT, GRAPH_OUTPUT

# Pinned, since onnx writes newer versions than onnxruntime loads.
OPSET = 17
IR_VERSION = 8


class OnnxGraph:
    """Leads from `GRAPH_INPUT` to `GRAPH_OUTPUT`. Whatever is added returns the name of its tensor."""

    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []

    def constant(self, name: str, values: ArrayLike, dtype: type = np.float32) -> str:
        unique = f"{name}_c{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(values, dtype), unique))
        return unique

    def integers(self, name: str, values: ArrayLike) -> str:
        return self.constant(name, values, np.int64)

    def node(self, operation: str, *inputs: str, **attributes: Any) -> str:
        name = f"{operation.lower()}_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operation, inputs, [name], name, **attributes))
        return name

    def end_with_softmax(self, scores: str) -> None:
        self.nodes.append(helper.make_node("Softmax", [scores], [GRAPH_OUTPUT], "softmax", axis=1))

    def serialise(self, window_shape: tuple[int, ...], n_classes: int) -> bytes:
        window = helper.make_tensor_value_info(GRAPH_INPUT, TensorProto.FLOAT, [None, *window_shape])
        output = helper.make_tensor_value_info(GRAPH_OUTPUT, TensorProto.FLOAT, [None, n_classes])
        model = helper.make_model(
            helper.make_graph(self.nodes, "volistep", [window], [output], self.constants),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
        )
        checker.check_model(model)
        content: bytes = model.SerializeToString()
        return content
