"""Teaches skl2onnx our decoder.

Its stock converters spend a dozen nodes on labels that the runtime never reads, and give a binary LDA the
sigmoid of twice its score. Here the calibration is folded into the classifier's last matrix instead.
A new kind of features or classifier registers with `add_features` or `_add_terms`.
"""

from functools import singledispatch
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import helper, numpy_helper
from skl2onnx import convert_sklearn, update_registered_converter
from skl2onnx.common.data_types import FloatTensorType
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import LinearSVC

from volistep_models._spec import GRAPH_INPUT, GRAPH_OUTPUT
from volistep_training._estimators.band_power import FLOOR_UV2, BandPower
from volistep_training._estimators.borrowing import CompositeCSP, GenericLearningCSP
from volistep_training._estimators.calibration import CalibratedDecoder
from volistep_training._estimators.cascade import Cascade
from volistep_training._estimators.csp import POWER_FLOOR
from volistep_training._estimators.filter_bank import PerBand
from volistep_training._estimators.ica import Cleaned
from volistep_training._estimators.tangent import RidgeLogistic, TangentSpace
from volistep_training._export.onnx_graph import IR_VERSION, OPSET, OnnxGraph
from volistep_training._export.tangent import add_tangent_vectors

# A tensor of shape (n_windows, n_terms), and the weights (n_scores, n_terms) and bias (n_scores,) to apply.
_Terms = tuple[str, NDArray[np.float64], NDArray[np.float64]]


def convert(decoder: CalibratedDecoder, window_shape: tuple[int, ...]) -> bytes:
    """Return a serialised ONNX model, which nothing has checked yet."""
    model = convert_sklearn(
        decoder,
        name="volistep",
        initial_types=[(GRAPH_INPUT, FloatTensorType([None, *window_shape]))],
        target_opset=OPSET,
    )
    model.ir_version = IR_VERSION
    content: bytes = model.SerializeToString()
    return content


@singledispatch
def add_features(features: Any, graph: OnnxGraph, window: str, n_samples: int) -> str:
    """Add nodes from the window to a tensor of shape (n_windows, n_features), and return its name."""
    raise NotImplementedError(f"{type(features).__name__} has no ONNX converter")


add_features.register(TangentSpace, add_tangent_vectors)


@add_features.register(Cleaned)
def _add_cleaning(features: Cleaned, graph: OnnxGraph, window: str, n_samples: int) -> str:
    cleaned = graph.node("MatMul", graph.constant("ica_cleaning", features.matrix), window)
    return add_features(features.features_, graph, cleaned, n_samples)


@add_features.register(BandPower)
def _add_band_powers(features: BandPower, graph: OnnxGraph, window: str, n_samples: int) -> str:
    amplitudes = graph.node("MatMul", window, graph.constant("waves", features.waves_))
    squares = graph.node("Mul", amplitudes, amplitudes)
    binned = graph.node("Flatten", graph.node("MatMul", squares, graph.constant("bins", features.bins_)))
    power = graph.node("Add", binned, graph.constant("power_floor", [FLOOR_UV2]))
    logs = graph.node("Log", power)
    if not features.right_.size:
        return logs
    differences = graph.node("MatMul", power, graph.constant("differences", features.right_ - features.left_))
    sums = graph.node("MatMul", power, graph.constant("sums", features.right_ + features.left_))
    return graph.node("Concat", logs, graph.node("Div", differences, sums), axis=1)


@add_features.register(PerBand)
@add_features.register(CompositeCSP)
@add_features.register(GenericLearningCSP)
def _add_log_powers(features: Any, graph: OnnxGraph, window: str, n_samples: int) -> str:
    each_band = features.transformers_ if isinstance(features, PerBand) else [features]
    filters = [csp.filters_ / np.sqrt(n_samples) for csp in each_band]
    most = max(map(len, filters))
    stacked = [np.pad(rows, [(0, most - len(rows)), (0, 0)]) for rows in filters]
    sources = graph.node("MatMul", graph.constant("spatial_filters", stacked), window)
    if len(filters) == 1:
        power = graph.node("ReduceSumSquare", sources, axes=[1, 3], keepdims=0)
    else:
        power = graph.node("Flatten", graph.node("ReduceSumSquare", sources, axes=[3], keepdims=0))
    # A band of lower rank has fewer filters, and was padded.
    real = np.concatenate([np.arange(most) < len(rows) for rows in filters])
    if not real.all():
        power = graph.node("MatMul", power, graph.constant("selection", np.eye(len(real))[:, real]))
    return graph.node("Log", graph.node("Add", power, graph.constant("power_floor", [POWER_FLOOR])))


@singledispatch
def _add_terms(classifier: Any, graph: OnnxGraph, features: str) -> _Terms:
    """Add nodes up to the last linear step of the classifier's `decision_function`."""
    raise NotImplementedError(f"{type(classifier).__name__} has no ONNX converter")


@_add_terms.register(LinearDiscriminantAnalysis)
@_add_terms.register(LinearSVC)
@_add_terms.register(RidgeLogistic)
def _add_linear_terms(classifier: Any, graph: OnnxGraph, features: str) -> _Terms:
    return features, classifier.coef_, classifier.intercept_


@_add_terms.register(Cascade)
def _add_cascade_terms(classifier: Cascade, graph: OnnxGraph, features: str) -> _Terms:
    logs = []
    for stage in classifier.stages_:
        constants = graph.constant("stage_weights", stage.weights), graph.constant("stage_bias", stage.bias)
        logs.append(graph.node("LogSoftmax", graph.node("Gemm", features, *constants), axis=1))
    routes = np.vstack([stage.routes for stage in classifier.stages_])
    terms = logs[0] if len(logs) == 1 else graph.node("Concat", *logs, axis=1)
    return terms, routes.T, np.zeros(routes.shape[1])


@_add_terms.register(OneVsRestClassifier)
def _add_rbf_terms(classifier: Any, graph: OnnxGraph, features: str) -> _Terms:
    machines = classifier.estimators_
    # The machines share many of their support vectors.
    support = np.unique(np.concatenate([machine.support_ for machine in machines]))
    vectors = np.zeros((len(support), classifier.n_features_in_))
    weights = np.zeros((len(machines), len(support)))
    for row, machine in zip(weights, machines, strict=True):
        positions = np.searchsorted(support, machine.support_)
        vectors[positions] = machine.support_vectors_
        row[positions] = machine.dual_coef_[0]

    # exp(-|x - v|² / n_features), as gamma="auto" has it. Centring keeps the expanded square precise.
    gamma, centre = 1 / classifier.n_features_in_, vectors.mean(axis=0)
    vectors -= centre
    centred = graph.node("Sub", features, graph.constant("centre", centre))
    crossed = graph.node(
        "Gemm",
        centred,
        graph.constant("support_vectors", -2 * vectors.T),
        graph.constant("support_norms", np.square(vectors).sum(axis=1)),
    )
    distances = graph.node("Add", crossed, graph.node("ReduceSumSquare", centred, axes=[1]))
    kernel = graph.node("Exp", graph.node("Mul", distances, graph.constant("gamma", [-gamma])))
    return kernel, weights, np.concatenate([machine.intercept_ for machine in machines])


def _convert_decoder(scope: Any, operator: Any, container: Any) -> None:
    decoder, window = operator.raw_operator, operator.inputs[0]
    graph = OnnxGraph()
    features = add_features(decoder.features_, graph, GRAPH_INPUT, window.type.shape[-1])
    terms, weights, bias = _add_terms(decoder.classifier_, graph, features)
    if len(weights) == 1:  # two classes: the first one's score is zero
        weights, bias = np.pad(weights, [(1, 0), (0, 0)]), np.pad(bias, (1, 0))
    scores = graph.node(
        "Gemm",
        terms,
        graph.constant("weights", decoder.slope_ * weights.T),
        graph.constant("bias", decoder.slope_ * bias + decoder.offsets_),
    )
    graph.end_with_softmax(scores)
    _hand_over(graph, container)


def _hand_over(graph: OnnxGraph, container: Any) -> None:
    for constant in graph.constants:
        values = numpy_helper.to_array(constant)
        container.add_initializer(constant.name, constant.data_type, values.shape, values.ravel())
    for node in graph.nodes:
        attributes = {each.name: helper.get_attribute_value(each) for each in node.attribute}
        container.add_node(
            node.op_type, list(node.input), list(node.output), name=node.name, op_version=OPSET, **attributes
        )


def _declare_decoder(scope: Any, decoder: Any, inputs: list[Any], custom_parsers: Any = None) -> Any:
    operator = scope.declare_local_operator("VolistepDecoder", decoder)
    operator.inputs = inputs
    operator.outputs.append(scope.declare_local_variable(GRAPH_OUTPUT, FloatTensorType()))
    return operator.outputs


def _set_output_shape(operator: Any) -> None:
    operator.outputs[0].type = FloatTensorType([None, len(operator.raw_operator.classes_)])


update_registered_converter(
    CalibratedDecoder, "VolistepDecoder", _set_output_shape, _convert_decoder, parser=_declare_decoder
)
