"""The cost of one decision, back to back, beside scipy + MNE + scikit-learn in the same run.

The job: 16 channels at 250 Hz in chunks of 10 samples, 8-30 Hz, a 1 s window, six CSP filters and LDA, and
one decision for each chunk. The EEG is simulated. Volistep also does what the peer does not: the checks for
doubt with their own bands, the decision rule, and the gate, armed and answered by the reference receiver.

    python benchmarks/decision_cost.py
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import platform
import statistics
import time
from collections.abc import Callable
from dataclasses import replace

import mne
import numpy as np
from numpy.typing import NDArray
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from volistep_bridge._command import parse_command
from volistep_bridge._core import ReceiverCore
from volistep_bridge._protocol import encode, encode_heartbeat
from volistep_edge._control.gate import Fields
from volistep_edge._control.supervisor import RunSettings, Supervisor
from volistep_edge._decoding.chain import Chain
from volistep_edge._recordings.recording import Recording
from volistep_edge._simulation.wearer import simulate_recording
from volistep_models._file import parse_model
from volistep_training._fitting.training import train_model

CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C3 C1 Cz C2 C4 CP3 CPz CP4 Pz Oz".split()  # noqa: SIM905
RATE_HZ = 250
CHUNK_SAMPLES = 10
ROUNDS = 9
TARGET_RATIO = 10


class PeerStack:
    def __init__(self, calibration: Recording) -> None:
        self._scale_uv = calibration.info.microvolts_per_count[:, None]
        self._sections = signal.butter(4, (8, 30), "bandpass", fs=RATE_HZ, output="sos")
        filtered_uv = signal.sosfilt(self._sections, calibration.counts.T * self._scale_uv)
        starts = [
            (round((event.onset_s + s) * RATE_HZ), event.label)
            for event in calibration.events[1:]
            for s in (1, 2, 3)
        ]
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        self._pipeline = make_pipeline(mne.decoding.CSP(n_components=6), lda).fit(
            np.array([filtered_uv[:, start : start + RATE_HZ] for start, _ in starts]),
            [label for _, label in starts],
        )
        self._state = np.zeros((len(self._sections), len(CHANNELS), 2))
        self._window_uv = np.ones((len(CHANNELS), RATE_HZ))

    def decide(self, counts: NDArray[np.int32]) -> None:
        filtered_uv, self._state = signal.sosfilt(self._sections, counts.T * self._scale_uv, zi=self._state)
        self._window_uv[:, :-CHUNK_SAMPLES] = self._window_uv[:, CHUNK_SAMPLES:]
        self._window_uv[:, -CHUNK_SAMPLES:] = filtered_uv
        self._pipeline.predict_proba(self._window_uv[None])


class VolistepStack:
    """Everything from the counts to the command's bytes, on the signal's own clock."""

    def __init__(self, calibration: Recording) -> None:
        model = parse_model(train_model([calibration], pipeline="csp-lda").content, "benchmark")
        windowing = replace(model.spec.windowing, hop_ms=1000 * CHUNK_SAMPLES // RATE_HZ)
        model = replace(model, spec=replace(model.spec, windowing=windowing))
        self._chain = Chain(model, calibration.info, where="benchmark")
        self._supervisor = Supervisor(model.spec.classes, model.spec.rule, RunSettings(arm=True), self._send)
        self._receiver = ReceiverCore("benchmrk")
        self._unsent: list[bytes] = []
        self._now_s = 0.0
        self.walk_commands = 0
        self._supervisor.on_link(0.0, up=True)

    def decide(self, counts: NDArray[np.int32]) -> None:
        self._supervisor.on_data(self._now_s, 0.0, self._now_s)
        for decision in self._chain.feed(counts):
            self._supervisor.on_decision(decision, self._now_s)

    def play_the_controller(self) -> None:
        self._now_s += CHUNK_SAMPLES / RATE_HZ
        tick_ms = round(self._now_s * 1000)
        for command in filter(None, map(parse_command, self._unsent)):
            self._receiver.receive(command, tick_ms)
            self.walk_commands += self._receiver.state == "walking"
        self._unsent.clear()
        if self._receiver.state == "stopping":
            self._receiver.report("stood", tick_ms)
        heartbeat = encode_heartbeat(self._receiver.heartbeat(tick_ms))
        self._supervisor.on_message("controller", heartbeat, self._now_s, retained=False)

    def _send(self, name: str, fields: Fields) -> None:
        if name == "command":
            self._unsent.append(encode(fields))


def mean_cost_us(
    decide: Callable[[NDArray[np.int32]], None],
    chunks: NDArray[np.int32],
    between: Callable[[], None] = lambda: None,
) -> float:
    total_ns = 0
    for chunk in chunks:
        began_ns = time.perf_counter_ns()
        decide(chunk)
        total_ns += time.perf_counter_ns() - began_ns
        between()
    return total_ns / len(chunks) / 1000


def main() -> int:
    mne.set_log_level("ERROR")
    calibration, session = (simulate_recording(trials=40, seed=seed, channels=CHANNELS) for seed in (1, 2))
    peer, ours = PeerStack(calibration), VolistepStack(calibration)
    peer_us, our_us = [], []
    # The two take turns, so that a busy moment falls on both. The first round only warms up.
    for chunks in np.array_split(session.counts.reshape(-1, CHUNK_SAMPLES, len(CHANNELS)), ROUNDS + 1):
        peer_us.append(mean_cost_us(peer.decide, chunks))
        our_us.append(mean_cost_us(ours.decide, chunks, ours.play_the_controller))
    peer_median_us, our_median_us = statistics.median(peer_us[1:]), statistics.median(our_us[1:])
    ratio = peer_median_us / our_median_us
    print(f"{platform.machine()}, Python {platform.python_version()}, simulated EEG, {ROUNDS} rounds")
    print(f"scipy + MNE + scikit-learn  {peer_median_us:7.1f} µs a decision")
    print(f"Volistep                    {our_median_us:7.1f} µs ({ours.walk_commands} walk commands)")
    print(f"{ratio:.1f} times cheaper; the target is {TARGET_RATIO}")
    return 0 if ratio >= TARGET_RATIO else 1


if __name__ == "__main__":
    raise SystemExit(main())
