"""A model and a signal whose right answers are plain: it walks when the 12 Hz rhythm at Cz is weak."""

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from volistep_edge._recordings.recording import Recording
from volistep_edge._stream import StreamInfo
from volistep_models._file import attach_spec, parse_model
from volistep_models._spec import ArtefactLimits, DecisionRule, ModelSpec, Windowing
from volistep_training._filter_design import design_band

CHANNELS = ("C3", "Cz")
MICROVOLTS_PER_COUNT = 0.1


def toy_spec(rate_hz=250.0, classes=("idle", "walk")):
    windowing = Windowing(
        CHANNELS, rate_hz, (design_band(8, 30, rate_hz),), (design_band(1, 8, rate_hz),), round(rate_hz)
    )
    limits = ArtefactLimits(
        start_uv=((40.0, 40.0),) * 2, going_on_uv=((200.0, 200.0),) * 2, floor_uv=((0.5, 0.5), (0.0, 0.0))
    )
    return ModelSpec(windowing, classes, DecisionRule(), limits, {"pipeline": "toy"})


def toy_graph(shape, *, last_step="Softmax"):
    weights = np.array([[0, 0], [0.1, -0.1]], dtype=np.float32)
    nodes = [
        helper.make_node("Mul", ["window", "window"], ["squares"]),
        helper.make_node("ReduceMean", ["squares"], ["power"], axes=[1, 3], keepdims=0),
        helper.make_node("Gemm", ["power", "weights", "bias"], ["scores"]),
        helper.make_node(last_step, ["scores"], ["probabilities"]),
    ]
    graph = helper.make_graph(
        nodes,
        "toy",
        [helper.make_tensor_value_info("window", TensorProto.FLOAT, [None, *shape])],
        [helper.make_tensor_value_info("probabilities", TensorProto.FLOAT, [None, 2])],
        [numpy_helper.from_array(weights, "weights"), numpy_helper.from_array(np.float32([-10, 10]), "bias")],
    )
    return helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8
    ).SerializeToString()


def toy_model(rate_hz=250.0, classes=("idle", "walk"), **graph_options):
    spec = toy_spec(rate_hz, classes)
    return parse_model(attach_spec(toy_graph(spec.windowing.window_shape, **graph_options), spec), "toy.onnx")


def toy_recording(seconds, imagery_s=(), rate_hz=250.0):
    """`imagery_s` holds the start and end of each imagery period."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    amplitude_uv = np.full((len(time_s), 2), 20.0)
    for start_s, end_s in imagery_s:
        amplitude_uv[(time_s >= start_s) & (time_s < end_s), 1] = 4
    noise_uv = np.random.default_rng(0).normal(size=amplitude_uv.shape)
    signal_uv = 50_000 + amplitude_uv * np.sin(2 * np.pi * 12 * time_s)[:, None] + noise_uv
    info = StreamInfo.from_converter(CHANNELS, rate_hz, microvolts_per_count=MICROVOLTS_PER_COUNT, bits=24)
    counts = np.round(signal_uv / MICROVOLTS_PER_COUNT).astype(np.int32)
    return Recording("toy.bdf", info, counts, np.zeros(len(counts), dtype=bool))
