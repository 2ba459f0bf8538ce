"""The P300 decoder as a graph of a few float32 operators."""

import numpy as np
from numpy.typing import ArrayLike
from onnx import TensorProto, helper, numpy_helper

from volistep_models._spec import GRAPH_INPUT, GRAPH_OUTPUT
from volistep_training._export.converters import IR_VERSION, OPSET
from volistep_training._p300.calibration import Calibration
from volistep_training._p300.estimators import ErpDecoder


def convert(decoder: ErpDecoder, calibration: Calibration, window_shape: tuple[int, ...]) -> bytes:
    """Return a serialised ONNX model, which nothing has checked yet."""
    constants: dict[str, ArrayLike] = {
        "bins": decoder.bins_,
        "spatial_filters": decoder.filters_,
        "weights": np.outer(decoder.weights_, [0, calibration.slope]),
        "bias": [0, calibration.slope * (decoder.bias_ - calibration.middle)],
    }
    steps = [
        ("MatMul", [GRAPH_INPUT, "bins"], "binned"),
        ("MatMul", ["spatial_filters", "binned"], "sources"),
        ("Flatten", ["sources"], "features"),
    ]
    if decoder.loudness_ is not None:
        constants |= {"loudness": decoder.loudness_[:, None], "one": [1]}
        steps += [
            ("Mul", ["features", "features"], "squares"),
            ("Gemm", ["squares", "loudness", "one"], "power"),
            ("Sqrt", ["power"], "level"),
            ("Div", ["features", "level"], "levelled"),
        ]
    steps += [("Gemm", [steps[-1][2], "weights", "bias"], "scores"), ("Softmax", ["scores"], GRAPH_OUTPUT)]
    graph = helper.make_graph(
        [helper.make_node(operation, inputs, [output]) for operation, inputs, output in steps],
        "volistep",
        [helper.make_tensor_value_info(GRAPH_INPUT, TensorProto.FLOAT, [None, *window_shape])],
        [helper.make_tensor_value_info(GRAPH_OUTPUT, TensorProto.FLOAT, [None, 2])],
        [numpy_helper.from_array(np.asarray(values, np.float32), name) for name, values in constants.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", OPSET)], ir_version=IR_VERSION)
    content: bytes = model.SerializeToString()
    return content
