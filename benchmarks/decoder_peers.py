"""MNE's and pyRiemann's usual motor imagery decoders, run causally under the textbook rule, with no doubt."""

from collections.abc import Callable
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from benchmarks.imagery import CLASSES, UNICORN, Decoder, Task
from volistep_edge._control.pacer import Pacing
from volistep_edge._decoding.decision import Decision
from volistep_edge._offline import pace
from volistep_edge._recordings.event_map import labelled_periods
from volistep_edge._recordings.recording import Recording
from volistep_models._spec import DecisionRule

WINDOW_S, HOP_S, REACTION_S = 1.0, 0.2, 0.5

PEERS: dict[str, Callable[[], Any]] = {
    "MNE: CSP, LDA": lambda: make_pipeline(
        mne.decoding.CSP(n_components=6),
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto", priors=[0.5, 0.5]),
    ),
    "pyRiemann: tangent space, logistic": lambda: make_pipeline(
        Covariances("oas"), TangentSpace(), LogisticRegression(class_weight="balanced", max_iter=1000)
    ),
}


def _windows(recording: Recording) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return each window's end, and 8-30 Hz of shape (n_windows, n_channels, n_samples)."""
    info = recording.info
    columns = [info.channels.index(name) for name in UNICORN]
    eeg_uv = (recording.counts * info.microvolts_per_count)[:, columns].T
    sections = signal.butter(4, (8, 30), "bandpass", fs=info.rate_hz, output="sos")
    filtered_uv = signal.sosfilt(sections, eeg_uv - eeg_uv[:, :1])
    size = round(WINDOW_S * info.rate_hz)
    ends = np.arange(size, eeg_uv.shape[1] + 1, round(HOP_S * info.rate_hz))
    return ends / info.rate_hz, np.array([filtered_uv[:, end - size : end] for end in ends])


def train_peer(name: str, task: Task, runs: list[Recording]) -> Decoder:
    mne.set_log_level("ERROR")
    examples, labels = [], []
    for run in runs:
        ends_s, windows = _windows(run)
        for period in labelled_periods(run, task.events):
            elapsed_s = np.round(ends_s - period.onset_s, 3)
            inside = windows[(elapsed_s >= REACTION_S + WINDOW_S) & (elapsed_s <= period.duration_s)]
            examples.append(inside)
            labels += [CLASSES.index(period.label)] * len(inside)
    pipeline = PEERS[name]().fit(np.concatenate(examples), labels)

    def decode(recording: Recording) -> Any:
        ends_s, windows = _windows(recording)
        decisions = map(Decision, ends_s.tolist(), pipeline.predict_proba(windows).tolist())
        return pace(decisions, CLASSES, DecisionRule(), Pacing())

    return decode
