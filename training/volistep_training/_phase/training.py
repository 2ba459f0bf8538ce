"""From walks to a checked phase model, with what simpler decoders score on the same blocks."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from volistep_edge._channels import standard_name
from volistep_edge._recordings.recording import Recording
from volistep_models._file import attach_spec
from volistep_models._spec import DecisionRule, ModelSpec
from volistep_training._export.checking import as_kind, check_graph
from volistep_training._fitting.electrodes import MOTOR_SET, choose_channels, choose_rate_hz
from volistep_training._fitting.limits import fit_limits
from volistep_training._phase.blocks import (
    PARTS,
    Block,
    cut_examples,
    deal_blocks,
    fit_whitening,
    members_of_parts,
)
from volistep_training._phase.frames import design_windowing, frame_samples, to_frames
from volistep_training._phase.graph import write_graph
from volistep_training._phase.labels import CLASSES
from volistep_training._phase.network import PhaseNetwork
from volistep_training._phase.scores import Labels, PhaseScores, balanced_accuracy, score_phases
from volistep_training._scoring.identity import distinct_fingerprints

STUDY_CHANNELS = ("C3", "C4", "CP1", "CP2")
_RIDGE_CS = (0.001, 0.01, 0.1, 1.0)
_LEAST_SCALE = 1e-6

Floats = NDArray[np.float32]


@dataclass(frozen=True)
class TrainedPhase:
    """`scores` are of the test blocks: `lstm`, `linear` and, if there is one, `accelerometer`."""

    content: bytes
    spec: ModelSpec
    scores: dict[str, PhaseScores]
    blocks: list[Block]


def train_phase(
    recordings: Sequence[Recording],
    channels: Sequence[str] | None = None,
    *,
    seed: int = 0,
    kind: str = "onnx",
) -> TrainedPhase:
    """The model that is written is the one that was tested: nothing is fitted again."""
    blocks = deal_blocks(recordings, seed)
    if channels is None:
        has_all = {*STUDY_CHANNELS} <= {*map(standard_name, recordings[0].info.channels)}
        channels = STUDY_CHANNELS if has_all else [MOTOR_SET]
    windowing = design_windowing(choose_channels(recordings, channels), choose_rate_hz(recordings))
    prints = distinct_fingerprints(recordings, windowing.channels)
    whitening = fit_whitening(recordings, blocks, windowing)
    examples = cut_examples(recordings, blocks, windowing, whitening)
    parts = training, validation, test = members_of_parts(examples, blocks)
    labels = examples.labels

    mean, scale = _moments(examples.frames[training])
    frames = (examples.frames - mean) / scale
    network = PhaseNetwork(
        (frames[training], labels[training]), (frames[validation], labels[validation]), seed=seed
    )
    named = {
        "lstm": network.predict_proba(frames[test]).argmax(axis=1),
        "linear": _name_linearly(examples.frames, labels, parts),
    }
    if examples.motion_g is not None:
        named["accelerometer"] = _name_linearly(examples.motion_g, labels, parts)
    scores = {name: score_phases(labels[test], each, examples.blocks[test]) for name, each in named.items()}

    graph, size = (
        as_kind(write_graph(windowing, whitening, mean, scale, network.weights), kind),
        frame_samples(windowing.rate_hz),
    )
    difference = check_graph(
        graph,
        lambda windows_uv: network.predict_proba((to_frames(windows_uv, whitening, size) - mean) / scale),
        examples.some_windows_uv,
    )
    record = {
        "pipeline": "phase-lstm",
        "recordings": [each.as_entry() for each in prints],
        "seed": seed,
        "blocks": {part: sum(block.part == part for block in blocks) for part in PARTS},
        "epochs": network.epochs,
        "test": {name: asdict(each) for name, each in scores.items()},
        "export_difference": difference,
        "verdict": "above chance" if scores["lstm"].beats_chance else "chance",
        "warnings": _warnings(scores),
    }
    spec = ModelSpec(windowing, CLASSES, DecisionRule(), fit_limits(examples.power_uv2[training]), record)
    return TrainedPhase(attach_spec(graph, spec), spec, scores, blocks)


def _moments(frames: Floats) -> tuple[Floats, Floats]:
    mean, deviation = frames.mean(axis=(0, 1), dtype=np.float64), frames.std(axis=(0, 1), dtype=np.float64)
    return mean.astype(np.float32), np.maximum(deviation, _LEAST_SCALE).astype(np.float32)


def _name_linearly(frames: Floats, labels: Labels, parts: Sequence[NDArray[np.bool_]]) -> Labels:
    """Logistic regression on all frames at once, with its penalty chosen on the validation blocks."""
    training, validation, test = parts
    mean, scale = _moments(frames[training])
    rows = ((frames - mean) / scale).reshape(len(frames), -1)
    with threadpool_limits(1):
        fitted = [
            LogisticRegression(C=c, class_weight="balanced", max_iter=2000, tol=1e-3).fit(
                rows[training], labels[training]
            )
            for c in _RIDGE_CS
        ]
    best = max(fitted, key=lambda each: balanced_accuracy(labels[validation], each.predict(rows[validation])))
    return np.asarray(best.predict(rows[test]))


def _warnings(scores: dict[str, PhaseScores]) -> list[str]:
    lstm, linear, motion = scores["lstm"], scores["linear"], scores.get("accelerometer")
    if not lstm.beats_chance:
        remedy = (
            "The linear baseline beat chance, so the EEG does follow the steps. More walking may help."
            if linear.beats_chance
            else "Check the alignment."
        )
        return [f"The LSTM did no better than chance, so 'volistep run' refuses it. {remedy}"]
    warnings = [
        f"The LSTM finds only {row[place] / sum(row):.0%} of {CLASSES[place]}. More walking may help."
        for place, row in enumerate(lstm.confusion)
        if row[place] < sum(row) / len(CLASSES)
    ]
    if linear.balanced_accuracy >= lstm.balanced_accuracy:
        warnings.append("The linear baseline did as well as the LSTM.")
    if motion is None:
        warnings.append("Steps also shake the electrodes, so this score need not come from the brain.")
    elif motion.beats_chance:
        warnings.append(
            f"The head's movement alone scores {motion.balanced_accuracy:.0%}. It also shakes the "
            "electrodes, so the LSTM's score need not come from the brain."
        )
    return warnings
