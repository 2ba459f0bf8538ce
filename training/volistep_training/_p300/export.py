"""The P300 decoder as a graph of a few float32 operators."""

import numpy as np

from volistep_models._spec import GRAPH_INPUT
from volistep_training._export.onnx_graph import OnnxGraph
from volistep_training._p300.calibration import Calibration
from volistep_training._p300.estimators import ErpDecoder


def convert(decoder: ErpDecoder, calibration: Calibration, window_shape: tuple[int, ...]) -> bytes:
    """Return a serialised ONNX model, which nothing has checked yet."""
    graph = OnnxGraph()
    node, constant = graph.node, graph.constant
    binned = node("MatMul", GRAPH_INPUT, constant("bins", decoder.bins_))
    features = node("Flatten", node("MatMul", constant("spatial_filters", decoder.filters_), binned))
    if decoder.loudness_ is not None:
        loudness = constant("loudness", decoder.loudness_[:, None])
        power = node("Gemm", node("Mul", features, features), loudness, constant("one", [1]))
        features = node("Div", features, node("Sqrt", power))
    weights = constant("weights", np.outer(decoder.weights_, [0, calibration.slope]))
    bias = constant("bias", [0, calibration.slope * (decoder.bias_ - calibration.middle)])
    graph.end_with_softmax(node("Gemm", features, weights, bias))
    return graph.serialise(window_shape, 2)
